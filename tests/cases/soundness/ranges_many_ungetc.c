// The model keeps few bytes, but the real stream gives back the last one.
// args: --timeout 1
#include <assert.h>
#include <stdio.h>
int main(void) {
  for (int i = 0; i < 10; i++) ungetc('a' + i, stdin);
  assert(getchar() != 'j'); // alarm: assertion -> bounded|possible|unknown
}
