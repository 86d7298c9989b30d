// qsort calls the program's comparison.
#include <assert.h>
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

static int compare(const void *left, const void *right) {
  int a = *(const int *)left, b = *(const int *)right; // alarm: mem_access -> refuted
  return (a > b) - (a < b);
}

int main(void) {
  int values[] = {__VERIFIER_nondet_int(), __VERIFIER_nondet_int(), __VERIFIER_nondet_int()};
  qsort(values, 3, sizeof *values, compare);
  assert(values[0] <= values[2]); // alarm: assertion -> refuted
  assert(values[0] < values[2]); // alarm: assertion -> confirmed
  return 0;
}
