// A function of the program's that has the name of one of glibc's is an input, and may return.
void error(const char *message);
extern int __VERIFIER_nondet_int(void);

int main(void) {
  int n = __VERIFIER_nondet_int();
  if (!n) error("none");
  return 1 / n; // alarm: division_by_zero -> confirmed
}
