// An offset past half the address space is not a negative one.
// args: --target i686-linux-gnu
#include <assert.h>
extern int __VERIFIER_nondet_int(void);
static char huge[0x90000000u];
int main(void) {
  unsigned at = __VERIFIER_nondet_int();
  if (at >= sizeof huge) return 0;
  huge[at] = 1;
  assert(at != 0x88000000u); // alarm: assertion -> confirmed
}
