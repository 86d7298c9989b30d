// realloc keeps the contents, may fail, and ends the old block only if it does not.
#include <assert.h>
#include <stdlib.h>

int main(void) {
  int *old = malloc(sizeof *old);
  if (!old) return 0;
  *old = 7;
  int *grown = realloc(old, 2 * sizeof *grown);
  if (!grown) return *old; // alarm: use_after_free -> refuted
  grown[1] = 0; // alarm: mem_access -> refuted
  assert(grown[0] == 7); // alarm: assertion -> refuted
  return *old; // alarm: use_after_free -> confirmed
}
