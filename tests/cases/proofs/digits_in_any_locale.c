// A locale may add letters, but no digits.
#include <ctype.h>
#include <locale.h>
extern int __VERIFIER_nondet_int(void);

static int counts[128];
int main(void) {
  setlocale(LC_ALL, "");
  for (;;) {
    unsigned char c = __VERIFIER_nondet_int();
    if (isdigit(c)) counts[c - '0']++; // alarm: index_bound -> refuted
  }
}
