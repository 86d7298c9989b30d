// A new block may lie where an old one did. A pointer that runs through a block is not in doubt.
// args: --timeout 3
#include <stdint.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);

struct text { char *bytes; };

static void resize(struct text *text, size_t size) {
  if (!(text->bytes = realloc(text->bytes, size))) exit(1);
}

int main(void) {
  struct text text = {0};
  resize(&text, 4);
  char *before = text.bytes;
  resize(&text, 8);
  if (__VERIFIER_nondet_int()) return 1 / (text.bytes != before); // alarm: division_by_zero -> possible
  int steps = 0;
  char *at = text.bytes;
  for (at += 2; at != text.bytes; at--) steps++;
  if (__VERIFIER_nondet_int()) return 1 / steps; // alarm: division_by_zero -> refuted
  char *first = malloc(1);
  uintptr_t address = (uintptr_t)first;
  if (__VERIFIER_nondet_int()) return 1 / (address % 8 == 0); // alarm: division_by_zero -> refuted
  if (__VERIFIER_nondet_int()) return 1 / (address % 64 == 0); // alarm: division_by_zero -> possible
  free(first);
  return address ? 1 / ((uintptr_t)malloc(1) != address) : 0; // alarm: division_by_zero -> possible
}
