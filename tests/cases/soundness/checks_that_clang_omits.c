// Clang describes no variable whose declaration is jumped over, and checks no arithmetic on vectors.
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
  }
  return 0;
}
