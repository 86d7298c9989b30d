// The counter only ever moves by an even amount, even when it wraps.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  unsigned x = 10;
  while (__VERIFIER_nondet_int()) x += __VERIFIER_nondet_int() ? 2 : 6;
  assert(x % 2 == 0); // alarm: assertion -> refuted
  assert(x != 7777777); // alarm: assertion -> refuted
  return 0;
}
