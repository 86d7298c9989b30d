// Unrolling this loop piles up stores that each later read must look through.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

static int cells[64];
int main(void) {
  while (__VERIFIER_nondet_int()) {
    ((char *)cells)[__VERIFIER_nondet_int() & 255] = 1;
    cells[__VERIFIER_nondet_int() & 63] &= 1;
    assert(cells[__VERIFIER_nondet_int() & 63] <= 1); // alarm: assertion -> confirmed
  }
}
