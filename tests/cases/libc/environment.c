// A variable may be unset, and is the same each time it is asked for.
#include <stdlib.h>

int main(void) {
  if (getenv("MODE") && *getenv("MODE") == 'x') return 0; // alarm: null_dereference -> refuted
  return *getenv("HOME"); // alarm: null_dereference -> confirmed
}
