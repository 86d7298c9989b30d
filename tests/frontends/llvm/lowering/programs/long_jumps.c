#include "show.h"
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

static jmp_buf current;

static int fail(int code) { longjmp(current, code); }
static int compare(const void *a, const void *b) { return fail(*(const int *)a + *(const int *)b); }

static int nested(int depth, int (*body)(int)) {
  jmp_buf outer;
  int result = -1;
  memcpy(outer, current, sizeof outer);
  if (!setjmp(current)) result = depth ? nested(depth - 1, body) : body(0);
  show(depth * 100 + result);
  memcpy(current, outer, sizeof outer);
  return depth == 1 ? fail(7) : 5;
}

int main(void) {
  int cells[2] = {1, 2};
  jmp_buf second;
  volatile int attempts = 0;
  switch (setjmp(current)) {
    case 0: show(nested(3, fail)); qsort(cells, 2, sizeof *cells, compare);
    case 1: show(1); break;
    case 3: show(3); fail(0);
  }
  if (setjmp(second) < 3) show(attempts), longjmp(second, ++attempts);
  return 0;
}
