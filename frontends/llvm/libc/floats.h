/* Doubles as their IEEE bits. */
#ifndef TRIAGE_FLOATS_H
#define TRIAGE_FLOATS_H
#include "model.h"

typedef unsigned long long double_bits;
#define SIGN_BIT (1ull << 63)
#define INFINITE_BITS (0x7ffull << 52)
#define INFINITY __builtin_inf()
#define NAN __builtin_nan("")

static inline double_bits bits_of(double value) { return __builtin_bit_cast(double_bits, value); }

static inline double from_bits(double_bits bits) { return __builtin_bit_cast(double, bits); }

static inline double select_double(int condition, double then, double otherwise) {
  return from_bits(__triage_select_long(condition, bits_of(then), bits_of(otherwise)));
}

/* The power of two: -1023 for zero and subnormals, 1024 for infinities and NaNs. */
static inline int exponent_of(double value) { return (int)(bits_of(value) >> 52 & 0x7ff) - 1023; }

static inline int is_nan(double value) { return (bits_of(value) & ~SIGN_BIT) > INFINITE_BITS; }

static inline int is_finite(double value) { return (bits_of(value) & ~SIGN_BIT) < INFINITE_BITS; }

#define APPROXIMATE_DOUBLE(what) from_bits(__triage_approximate(what))
#endif
