// Rounding is exact; a failure that needs the value of a sine is only possible.
#include <math.h>
double __VERIFIER_nondet_double(void);

int main(void) {
  static int slots[4];
  double x = __VERIFIER_nondet_double();
  if (!(x >= 0 && x < 4)) return 0;
  slots[(int)floor(x)] = 1; // alarm: index_bound -> refuted
  slots[(int)ceil(x)] = 1; // alarm: index_bound -> confirmed
  return 1 / (sin(x) < 0.5); // alarm: division_by_zero -> possible
}
