// A shared mapping may change with no call in between.
// args: --timeout 2
#include <sys/mman.h>

static char *map(int file) { return mmap(0, 1, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0); }

int main(void) {
  char *one = map(3), *other = map(3);
  if (one == MAP_FAILED || other == MAP_FAILED || one == other) return 0;
  *one = 1;
  *other = 0;
  return 1 / *one; // alarm: division_by_zero -> possible|unknown
}
