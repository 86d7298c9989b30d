#include "show.h"

int tentative;
int tentative;
static count = 2;
int (*unprototyped)();

add(a, b) { return a + b; }
double half(value) float value; { return value / 2; }
narrow(c, s) char *s; signed char c; { return c + *s; }
nothing() { if (count) return; count++; }

main() {
  register i = later(4);
  char *bytes = malloc(4);
  unprototyped = add;
  nothing();
  bytes[0] = 3;
  show(i), show(add(1, 2)), show(half(5.0)), show(narrow(200, bytes)), show((*unprototyped)(5, 6)), show(tentative);
  free(bytes);
  return 0;
}

later(n) { return n * count; }
