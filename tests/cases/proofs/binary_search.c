// The bounds close in on each other, so the middle stays inside the table.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int table[1000];
static int find(int count, int key) {
  int low = 0, high = count - 1;
  while (low <= high) {
    int middle = low + (high - low) / 2; // alarm: signed_overflow -> refuted
    if (table[middle] == key) return middle; // alarm: index_bound -> refuted
    if (__VERIFIER_nondet_int()) low = middle + 1; else high = middle - 1;
  }
  return -1;
}
int main(void) {
  for (;;) {
    int count = __VERIFIER_nondet_int();
    if (count >= 0 && count <= 1000) find(count, __VERIFIER_nondet_int());
  }
}
