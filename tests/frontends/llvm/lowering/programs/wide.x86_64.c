#include "show.h"
#include <stdarg.h>

static void both(__int128 value) { show(value), show(value >> 64); }
static __int128 global = (__int128)-5 << 70;

static void extra(int count, ...) {
  va_list list;
  va_start(list, count);
  show(va_arg(list, int));
  (void)va_arg(list, long double);
  show(va_arg(list, int));
  va_end(list);
}

int main(void) {
  __int128 a = global;
  for (int i = 1; i < 127; i += 9) {
    unsigned __int128 b = (unsigned __int128)0x9e3779b97f4a7c15 * i << (i / 2);
    both(a + b), both(a * (__int128)b), both(a / i), both(a % (__int128)b), both(b / 3), both(-a), both(a << i);
    show(a < (__int128)b), show(1 << (__int128)(i % 31));
    a = a * 31 + i;
  }
  extra(3, 1, 2.0L, 3);
}
