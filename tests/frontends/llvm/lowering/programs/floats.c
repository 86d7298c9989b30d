#include "show.h"
#include <math.h>
#include <string.h>

static const double samples[] = {0, -0.0, 0.1, -0.5, 2.5, -3.5, 0.49999999999999994, 1e10, 1e-310, 1e300, INFINITY, NAN};
static float third = 1.0f / 3;

static void real(double value) {
  int64_t bits;
  memcpy(&bits, &value, sizeof bits);
  show(value == value ? bits : -1);
}

#define ARITHMETIC(type, f)                                                                                    \
  static void with_##type(type a, type b) {                                                                    \
    real(a + b), real(a - b), real(a * b + third), real(a / b), real(copysign##f(a, b));                       \
    show((a < b) + 2 * (a <= b) + 4 * (a > b) + 8 * (a >= b) + 16 * (a == b) + 32 * (a != b) + 64 * !a);       \
    show(isunordered(a, b) + 2 * islessgreater(a, b));                                                         \
    if (a != b) real(fmin##f(a, b)), real(fmax##f(a, b));                                                      \
    if (b != (type)2.5) return;                                                                                \
    real(-a), real(fabs##f(a)), real(floor##f(a)), real(ceil##f(a)), real(trunc##f(a)), real(round##f(a));     \
    real(rint##f(a)), real(++b);                                                                               \
    show(!!isnan(a) + 2 * !!isinf(a) + 4 * !!isfinite(a) + 8 * !!isnormal(a) + 16 * !!signbit(a));             \
    show(fpclassify(a) == FP_SUBNORMAL);                                                                       \
    if (fabs##f(a) < 1e18) show(a), real((int64_t)a), real((type)(uint32_t)(int64_t)a), show((uint64_t)fabs##f(a)); \
  }
ARITHMETIC(float, f) ARITHMETIC(double, )

int main(void) {
  for (int i = 0; i < COUNT(samples); i++)
    for (int j = 0; j < COUNT(samples); j++) with_float(samples[i], samples[j]), with_double(samples[i], samples[j]);
  _Complex float z = third + 2.0fi;
  z += z;
  real(__real__ z), real(__imag__ z);
}
