// Unseen code may hand a pointer back as an integer.
// args: --timeout 2
#include <stdint.h>
extern uintptr_t handle_for(int *);
extern int __VERIFIER_nondet_int(void);

static int other;
int main(void) {
  int parts;
  uintptr_t handle = handle_for(&parts);
  if (__VERIFIER_nondet_int()) handle = (uintptr_t)&other;
  parts = 1;
  *(int *)handle = 0;
  return 10 / parts; // alarm: division_by_zero -> possible|unknown
}
