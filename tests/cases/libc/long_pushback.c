// The model keeps eight bytes. The real library gives the tenth back.
// args: --timeout 2
#include <assert.h>
#include <stdio.h>

int main(void) {
  for (int byte = 'a'; byte <= 'j'; byte++) ungetc(byte, stdin);
  assert(getchar() != 'j'); // alarm: assertion -> unknown
}
