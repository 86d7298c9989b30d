// A block is lost in a late round of a loop that never ends.
// args: --no-alloc-fail
#include <stdlib.h>
int main(void) {
  for (unsigned round = 0;; round++) {
    char *q = malloc(1); // alarm: memory_leak -> confirmed
    if (round != 100) free(q);
  }
}
