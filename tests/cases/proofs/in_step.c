// Counters that move together.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  int n = __VERIFIER_nondet_int(), left = 0, right = 0, twice = 0, i;
  if (n < 0 || n > 100000000) return 0;
  for (i = 0; i < n; i++) {
    if (__VERIFIER_nondet_int()) left++; else right++;
    twice += 2; // alarm: signed_overflow -> refuted
  }
  assert(left + right == n); // alarm: assertion -> refuted
  assert(twice == 2 * n); // alarm: assertion -> refuted
  return 0;
}
