// The depth is an input, and the argument stays in range on the way down.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int seen[100000];
static int count(int n) {
  if (n == 0) return 0;
  seen[n - 1] = 1; // alarm: index_bound -> refuted
  return __VERIFIER_nondet_int() ? count(n - 1) : count(n / 2);
}
int main(void) {
  int n = __VERIFIER_nondet_int();
  return n >= 0 && n <= 100000 ? count(n) : 0;
}
