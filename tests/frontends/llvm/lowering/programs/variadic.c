#include "show.h"
#include <stdarg.h>

struct pair { int8_t tag; int32_t value; };
struct reals { double a, b; };
struct large { int64_t cells[5]; };

static void take(const char *kinds, va_list list) {
  for (; *kinds; kinds++) switch (*kinds) {
      case 'i': show(va_arg(list, int)); break;
      case 'l': show(va_arg(list, int64_t)); break;
      case 'd': show(va_arg(list, double) * 4); break;
      case 's': show(*va_arg(list, char *)); break;
      case 'p': show(va_arg(list, struct pair).value); break;
      case 'r': show(va_arg(list, struct reals).b); break;
      case 'L': show(va_arg(list, struct large).cells[4]); break;
    }
}

static void twice(double unused, const char *kinds, ...) {
  va_list list, again;
  va_start(list, kinds);
  va_copy(again, list);
  take(kinds, list), take(kinds, again);
  va_end(list), va_end(again);
}

int main(void) {
  void (*indirect)(double, const char *, ...) = twice;
  twice(0, "");
  twice(0, "ildsi", (int8_t)-1, (int64_t)1 << 40, 2.25f, "x", 5);
  indirect(0, "iprLid", 1, (struct pair){1, 2}, (struct reals){3, 4}, (struct large){{[4] = 9}}, 7, -0.5);
}
