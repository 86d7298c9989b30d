/* Signals. A handler can run at any time, so installing one hands it to code that we cannot see. */
#include "model.h"

typedef void (*handler)(int);
enum { SIGKILL = 9, SIGSTOP = 19, LAST_SIGNAL = 64, IGNORE = 1 };

struct signals {
  unsigned long bits[128 / sizeof(long)];
};
#define WORD_BITS (8 * sizeof(long))

static int is_bad(int number) {
  if (IS_BETWEEN(number, 1, LAST_SIGNAL)) return 0;
  __triage_errno = EINVAL;
  return 1;
}

handler signal(int number, handler action) {
  /* glibc keeps 32 and 33 for its threads. */
  if (is_bad(number == SIGKILL || number == SIGSTOP || IS_BETWEEN(number, 32, 33) ? 0 : number)) return (handler)-1;
  /* A program can be started with a signal ignored, and `sigaction` may have set another handler. */
  handler old = (handler)(size_t)__triage_approximate("the handler that a signal had");
  __triage_assume(old != (handler)-1);
  if (action != NULL && action != (handler)IGNORE) __triage_clobber(action, "a signal handler");
  return old;
}

handler __sysv_signal(int number, handler action) { return signal(number, action); }

handler bsd_signal(int number, handler action) { return signal(number, action); }

unsigned alarm(unsigned seconds) { return __triage_approximate("the time left to an alarm"); }

int sigemptyset(struct signals *set) {
  memset(set, 0, sizeof *set);
  return 0;
}

int sigfillset(struct signals *set) {
  memset(set, 255, sizeof *set);
  return 0;
}

int sigaddset(struct signals *set, int number) {
  if (is_bad(number)) return -1;
  set->bits[(number - 1) / WORD_BITS] |= 1ul << (number - 1) % WORD_BITS;
  return 0;
}

int sigdelset(struct signals *set, int number) {
  if (is_bad(number)) return -1;
  set->bits[(number - 1) / WORD_BITS] &= ~(1ul << (number - 1) % WORD_BITS);
  return 0;
}
