// `errx` calls `exit`, and so the handlers.
// args: --timeout 2
#include <err.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);

static int parts, share;
static void report(void) { share = 10 / parts; } // alarm: division_by_zero -> confirmed|possible|unknown
int main(void) {
  atexit(report);
  if (__VERIFIER_nondet_int()) errx(1, "no input");
  parts = 1;
  return 0;
}
