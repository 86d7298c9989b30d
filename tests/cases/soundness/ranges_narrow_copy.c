// That the low byte is not 300 says nothing of the whole number.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);
int main(void) {
  int whole = __VERIFIER_nondet_int(), other = __VERIFIER_nondet_int();
  if (whole < 200 || whole > 400 || other < 0 || other > 1000) return 0;
  unsigned char low = whole;
  if (low != other && other == 300) assert(whole != 300); // alarm: assertion -> confirmed
}
