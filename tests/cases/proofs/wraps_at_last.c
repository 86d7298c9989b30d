// It looks invariant for four billion steps.
// args: --timeout 2
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  unsigned sent = 1, acknowledged = 0;
  while (__VERIFIER_nondet_int()) { sent++; acknowledged++; }
  assert(sent > acknowledged); // alarm: assertion -> bounded|unknown|confirmed
  return 0;
}
