// Clang describes no variable whose declaration is jumped over, and checks no arithmetic on vectors or in libc.
#include <inttypes.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);
typedef int four __attribute__((vector_size(16)));

int main(void) {
  int i = __VERIFIER_nondet_int();
  four v = {1, 1, 1, 1};
  switch (i) {
    int total = 0;
  case 0:
    return total + i; // alarm: initialization -> confirmed
  case 1:
    total = 1;
    return total + i; // alarm: initialization -> refuted
  case 2:
    return (v / (i - 2))[0] / 2; // alarm: division_by_zero -> confirmed|unknown
  case 3:
    return div(1, __VERIFIER_nondet_int()).quot / 2; // alarm: division_by_zero -> confirmed
  case 4:
    return ldiv(1, i).quot / 2; // alarm: division_by_zero -> refuted
  case 5:
    return imaxabs(INTMAX_MIN + i - 5) / 2; // alarm: signed_overflow -> confirmed
  }
  return 0;
}
