// The floats and the printing have no bearing on the clock, though a fault in them would end the run.
#include <stdio.h>
extern double __VERIFIER_nondet_double(void);

char *row = "%d %f\n";
static int now;
int main(void) {
  double level = 1, curve[3] = {0.5, 1.5, 4};
  for (int step = 0; step < 9000; step++) {
    level = level * __VERIFIER_nondet_double() + curve[level > 2 ? 2 : level > 1];
    if (level / 3 > step) printf(row, step, level);
    now += 20; // alarm: signed_overflow -> refuted
  }
  return 0;
}
