// The definition, elsewhere, may give the array any length.
// args: --timeout 2
#include <assert.h>

extern struct table { int count; int items[]; } table;

int main(void) {
  int item = table.items[3];
  assert(item != 7); // alarm: assertion -> possible
}
