/* Signals that a program sends itself. Those that come at any time are a matter for lowering/entry/interrupts.py. */
#include "model.h"

void _exit(int);
int getpid(void);

enum { SIGKILL = 9, SIGCHLD = 17, SIGCONT, SIGSTOP, SIGTTOU = 22, SIGURG, SIGWINCH = 28, LAST_SIGNAL = 64 };
enum { SA_RESETHAND = INT_MIN, INFORMATION_SIZE = 128 };

typedef void handler(int, void *, void *);
#define SIG_DFL ((handler *)0)
#define SIG_IGN ((handler *)1)

struct action {
  handler *function;
  unsigned long mask[128 / sizeof(long)];
  int flags;
};

static handler *handlers[LAST_SIGNAL + 1];
static char is_one_shot[LAST_SIGNAL + 1];
/* Whether signals may be blocked, or have actions that we did not see being set. */
static int is_unsure;
static int running_handlers;

void __triage_forget_signals(void) { is_unsure = 1; }

void __triage_note_handler(int number, handler *function, int resets) {
  if (!IS_BETWEEN(number, 1, LAST_SIGNAL) || number == SIGKILL || number == SIGSTOP) return;
  handlers[number] = function;
  is_one_shot[number] = resets;
}

void __triage_note_action(int number, const struct action *action) {
  if (action) __triage_note_handler(number, action->function, (action->flags & SA_RESETHAND) != 0);
}

static void run_handler(int number) {
  handler *function = handlers[number];
  int information[INFORMATION_SIZE / sizeof(int)];
  __triage_approximate_bytes(information, sizeof information, "what a handler is told about a signal");
  information[0] = number;
  if (is_one_shot[number]) handlers[number] = SIG_DFL;
  running_handlers++;
  function(number, information, (void *)(size_t)__triage_approximate("the context of a signal"));
  running_handlers--;
}

static void deliver(int number) {
  if (handlers[number] == SIG_IGN) return;
  if (handlers[number] != SIG_DFL) return run_handler(number);
  if (number == SIGCHLD || number == SIGCONT || number == SIGURG || number == SIGWINCH) return;
  if (IS_BETWEEN(number, SIGSTOP, SIGTTOU) && __triage_approximate("whether a stopped process is continued")) return;
  _exit(128 + number);
}

int raise(int number) {
  static unsigned long long pending;
  if ((unsigned)number > LAST_SIGNAL || IS_BETWEEN(number, 32, 33)) return __triage_errno = EINVAL, -1;
  if (!number) return 0;
  if (number == SIGKILL) _exit(128 + number);
  if ((is_unsure || __triage_uses("a caller's signal actions")) && __triage_approximate("whether a signal is blocked")) {
    /* Its handler may run during any later call. */
    __triage_keep(handlers[number]);
    return 0;
  }
  /* While a handler runs, its own signal and those of its mask wait. */
  if (running_handlers && __triage_approximate("whether a signal is blocked")) {
    pending |= 1ull << (number - 1);
    return 0;
  }
  deliver(number);
  while (pending && !running_handlers) {
    number = __builtin_ctzll(pending) + 1;
    pending &= pending - 1;
    deliver(number);
  }
  return 0;
}

/* 0 is the caller's own group, and -1 is everyone else. */
int kill(int process, int number) {
  if ((unsigned)number > LAST_SIGNAL) return __triage_errno = EINVAL, -1;
  int is_own = process > 0 ? process == getpid() : !process;
  if (process < -1) is_own = __triage_approximate("whether the process is in a group") != 0;
  return is_own ? raise(number) : -FAILS("kill");
}
