// The address belongs to the call before, and must not be taken for this call's own variable.
#include <stdint.h>

static int descend(uintptr_t inverted, int depth) {
  int parts = 0;
  if (depth > 0) return descend(~(uintptr_t)&parts, depth - 1);
  *(int *)~inverted = 1;
  return 10 / parts; // alarm: division_by_zero -> confirmed
}
int main(void) {
  int outermost;
  return descend(~(uintptr_t)&outermost, 2);
}
