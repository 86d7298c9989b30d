// A block is lost by a caller, which then never returns and never allocates again.
#include <stdlib.h>
static char *make(void) {
  return malloc(1); // alarm: memory_leak -> confirmed
}
int main(void) {
  make();
  for (;;) {}
}
