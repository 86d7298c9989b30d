// Every function here may come to call every other, and one that reports an error leaves by longjmp.
#include <setjmp.h>
extern int __VERIFIER_nondet_int(void);

static jmp_buf handler;
static int table[8];
static int evaluate(void);

static int complain(void) {
  if (__VERIFIER_nondet_int()) evaluate();
  longjmp(handler, 1);
}
static int checked(int i) {
  if (i < 0 || i >= 8) complain();
  evaluate();
  return table[i]; // alarm: index_bound -> refuted
}
static int trusting(int i) {
  evaluate();
  return table[i]; // alarm: index_bound -> refuted
}
static int passing_on(int i) { return trusting(i + 1); }
static int evaluate(void) {
  switch (__VERIFIER_nondet_int()) {
    case 0: return checked(__VERIFIER_nondet_int());
    case 1: return passing_on((__VERIFIER_nondet_int() & 3) - 1);
    case 2: return trusting(7);
  }
  return 0;
}
int main(void) { return setjmp(handler) ? 1 : evaluate(); }
