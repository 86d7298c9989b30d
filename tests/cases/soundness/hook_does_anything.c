// A function that the caller supplies may free, write, and call the library again.
// args: --timeout 2
#include <stdlib.h>
static int parts = 1;
void set_parts(int count) { parts = count; }
int share(void (*hook)(void)) {
  parts = 1;
  hook();
  return 10 / parts; // alarm: division_by_zero -> possible|unknown
}
int released(void (*release)(void *)) {
  int *cell = malloc(sizeof *cell);
  if (!cell) return 0;
  release(cell);
  return *cell; // alarm: use_after_free -> possible|unknown
}
