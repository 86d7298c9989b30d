// The index stays below a size that is an input.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

void *malloc(unsigned long);
int main(void) {
  int n = __VERIFIER_nondet_int();
  if (n <= 0) return 0;
  int *items = malloc(n * sizeof *items);
  if (!items) return 0;
  for (int i = 0; i < n; i++)
    items[i] = i; // alarm: mem_access -> refuted
  return 0;
}
