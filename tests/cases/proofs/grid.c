// Nested loops whose trip counts are inputs.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

int cells[300 * 200];
int main(void) {
  int rows = __VERIFIER_nondet_int(), columns = __VERIFIER_nondet_int(), count = 0;
  if (rows > 300 || columns > 200) return 0;
  for (int row = 0; row < rows; row++)
    for (int column = 0; column < columns; column++) {
      cells[row * 200 + column] = count; // alarm: index_bound -> refuted
      cells[row * columns + column] = 1; // alarm: index_bound -> refuted
      if (__VERIFIER_nondet_int()) count ^= 1;
    }
  return 0;
}
