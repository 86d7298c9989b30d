// raise runs the handler at once, unless the signal is ignored or blocked.
// args: --timeout 3
#include <signal.h>
#include <stddef.h>
extern int __VERIFIER_nondet_int(void);

static int *counter;
static void reset(int number) { *counter = 0; }

int main(void) {
  int left = 1, zero = 0;
  counter = &left;
  sigset_t all;
  sigfillset(&all);
  switch (__VERIFIER_nondet_int()) {
  case 0:
    signal(SIGUSR1, reset);
    left = 1;
    counter = &left;
    raise(SIGUSR1);
    return 1 / left; // alarm: division_by_zero -> confirmed|possible
  case 1:
    signal(SIGTERM, SIG_IGN);
    raise(SIGTERM);
    return 1 / zero; // alarm: division_by_zero -> confirmed
  case 2:
    sigprocmask(SIG_BLOCK, &all, NULL);
    raise(SIGTERM);
    return 1 / zero; // alarm: division_by_zero -> possible
  }
}
