// No bound is needed where each block is freed before its variable lets go of it.
#include <stdlib.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);

static int serve(void) {
  char *p = malloc(8); // alarm: memory_leak -> refuted
  if (!p) return -1; // alarm: memory_leak -> refuted
  while (__VERIFIER_nondet_int()) p[0] = 1;
  free(p);
  return 0; // alarm: memory_leak -> refuted
}

int main(void) {
  for (;;) serve();
}
