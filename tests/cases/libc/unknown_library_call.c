// A function that the table does not know may free what it is given, or never return.
// args: --timeout 3
#include <netdb.h>
#include <stdlib.h>
#include <sys/ptrace.h>
extern int __VERIFIER_nondet_int(void);

static void trace(void *data) { ptrace(PTRACE_POKEDATA, 1, NULL, data); }

int main(void) {
  int zero = 0, *given = calloc(1, sizeof *given), *own = calloc(1, sizeof *own);
  struct addrinfo *found;
  if (!given || !own) return 0;
  if (__VERIFIER_nondet_int()) {
    if (getaddrinfo("host", NULL, NULL, &found) || !found->ai_family) return 0;
    freeaddrinfo(found);
    return found->ai_family; // alarm: use_after_free -> possible|unknown
  }
  trace(given);
  if (__VERIFIER_nondet_int()) return *given; // alarm: use_after_free -> possible|unknown
  if (__VERIFIER_nondet_int()) return *own; // alarm: use_after_free -> refuted
  return 1 / zero; // alarm: division_by_zero -> possible
}
