// A safe subscript of a declared array says nothing of the other accesses on its line.
#include <string.h>
extern int __VERIFIER_nondet_int(void);
#define AT(array, index) array[index]

struct ring { int slots[4], head; };
struct { int counts[4], rows[3][4], after[8]; } all;
int alone[4];
int main(void) {
  unsigned i = __VERIFIER_nondet_int();
  if (i > 4) return 0;
  int *p = alone, *q = alone + i, n = 3;
  int grid[n][n + 1], cube[n][n][n];
  struct ring ring = {0}, *maybe = i ? &ring : 0;
  switch (__VERIFIER_nondet_int()) {
  case 0:
    return AT(all.counts, 0) + p[i]; // alarm: index_bound -> confirmed
  case 1:
    all.counts[i & 1] = *q; // alarm: index_bound -> confirmed
    break;
  case 2:
    return *(long long *)&alone[i & 3]; // alarm: index_bound -> confirmed
  case 3:
    return *all.rows[i & 3]; // alarm: index_bound -> confirmed
  case 4:
    memset(&all.counts[i], 0, sizeof(int)); // alarm: index_bound -> confirmed
    break;
  case 5:
    return *(all.rows[i & 3] + 1); // alarm: index_bound -> confirmed|unknown
  case 6:
    grid[i & 3][0] = 1; // alarm: index_bound -> confirmed
    break;
  case 7:
    cube[0][i & 3][0] = 1; // alarm: index_bound -> confirmed
    break;
  case 8:
    cube[i & 2][2][i & 2] = grid[2][i & 3] = 1; // alarm: index_bound -> refuted
    break;
  case 9:
    cube[i & 3][0][0]++; // alarm: index_bound -> confirmed
    break;
  case 10:
    return maybe->slots[maybe->head]; // alarm: index_bound -> refuted
  }
  return 0;
}
