// Two pointers move together through buffers whose length is an input.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int from[5000], to[5000];
int main(void) {
  for (;;) {
    int start = __VERIFIER_nondet_int(), count = __VERIFIER_nondet_int();
    if (start < 0 || start > 5000 || count < 0 || count > 5000 - start) continue;
    int *source = from, *end = from + count, *target = to + start;
    while (source != end)
      *target++ = *source++; // alarm: mem_access -> refuted
  }
}
