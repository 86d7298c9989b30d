// One side of a choice turns out to be impossible only when both sides are compared. The other side must go on.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);
extern int __triage_select_int(int, int, int);
int main(void) {
  int half = __VERIFIER_nondet_int(), even = __VERIFIER_nondet_int();
  if (half < 0 || half > 100 || even < 0 || even > 100 || even != 2 * half) return 0;
  assert(__triage_select_int(even == 7, 3, half) != 5); // alarm: assertion -> confirmed
}
