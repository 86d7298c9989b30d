#include "show.h"

static const int64_t samples[] = {0, 1, -1, 7, -128, 255, 32767, INT32_MIN, INT32_MAX, 0x123456789abcdef, INT64_MIN};

#define ARITHMETIC(type)                                                                       \
  static void with_##type(type a, type b) {                                                    \
    show(a + b), show(a - b), show(a * b), show(-a), show(~a), show(!a), show(a ^ (b | 5) & a); \
    if (b && b != (type)-1) show(a / b), show(a % b);                                          \
    show(a << (b & 7)), show(a >> (b & 31));                                                   \
    show((a < b) + 2 * (a <= b) + 4 * (a > 7) + 8 * (a >= -1) + 16 * (a == 255) + 32 * (200 < a)); \
    show(a && b), show(a || b), show(a ? b : 3);                                               \
    type c = a;                                                                                \
    show(c++), show(++c), show(c--), show(c += b), show(c *= 3), show(c >>= 1), show((_Bool)c); \
  }
ARITHMETIC(int8_t) ARITHMETIC(uint8_t) ARITHMETIC(int16_t) ARITHMETIC(uint16_t)
ARITHMETIC(int32_t) ARITHMETIC(uint32_t) ARITHMETIC(int64_t) ARITHMETIC(uint64_t)

static void builtins(int64_t a, int64_t b) {
  int32_t narrow;
  uint64_t wide;
  show(__builtin_add_overflow((int32_t)a, (int32_t)b, &narrow)), show(narrow);
  show(__builtin_mul_overflow((uint64_t)a, (uint64_t)b, &wide)), show(wide);
  show(__builtin_sub_overflow(a, (uint32_t)b, &narrow)), show(narrow);
  if (b) return;
  show(__builtin_bswap16(a)), show(__builtin_bswap32(a)), show(__builtin_bswap64(a));
  show(__builtin_popcountll(a)), show(__builtin_parity(a)), show(__builtin_ffs(a)), show(__builtin_expect(a > 0, 0));
  if (a) show(__builtin_clzll(a)), show(__builtin_ctzll(a));
  show(__builtin_abs((int16_t)a));
  int32_t cell = a, expected = 7;
  show(__atomic_fetch_add(&cell, 3, __ATOMIC_SEQ_CST)), show(__atomic_exchange_n(&cell, a, __ATOMIC_RELAXED));
  show(__atomic_compare_exchange_n(&cell, &expected, 9, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
  show(cell), show(expected), show(__atomic_load_n(&cell, __ATOMIC_ACQUIRE));
}

int main(void) {
  for (int i = 0; i < COUNT(samples); i++)
    for (int j = 0; j < COUNT(samples); j += 1 + i % 3) {
      int64_t a = samples[i], b = samples[j];
      with_int8_t(a, b), with_uint8_t(a, b), with_int16_t(a, b), with_uint16_t(a, b);
      with_int32_t(a, b), with_uint32_t(a, b), with_int64_t(a, b), with_uint64_t(a, b);
      builtins(a, b);
    }
}
