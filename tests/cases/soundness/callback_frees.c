// Unseen code may run the callback, which frees the block.
// args: --timeout 2
#include <stdlib.h>
extern void run(void (*)(void));

static int *block;
static void release(void) { free(block); }
int main(void) {
  block = calloc(1, sizeof *block);
  if (!block) return 0;
  run(release);
  return *block; // alarm: use_after_free -> possible|unknown
}
