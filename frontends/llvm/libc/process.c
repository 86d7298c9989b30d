/* What a process can ask about itself. */
#include "stream.h"

static int at_least(int least, int value) {
  __triage_assume(value >= least);
  return value;
}

/* These stay as they are, unless the program forks or changes its user, or its parent ends. */
static int usually_same(int *known, int *is_known, int fresh, int may_change) {
  if (!*is_known) *known = fresh;
  int has_changed = may_change && *is_known & (__triage_approximate("whether the process or its user has changed") != 0);
  *is_known = 1;
  return __triage_select_int(has_changed, fresh, *known);
}
#define IDENTITY(name, least, may_change) \
  static int known, is_known;             \
  return usually_same(&known, &is_known, at_least(least, __triage_input_int(name)), may_change)

int getpid(void) { IDENTITY("getpid", 1, __triage_uses("fork")); }
int getppid(void) { IDENTITY("getppid", 0, 1); }
int getuid(void) { IDENTITY("getuid", INT_MIN, __triage_uses("fork")); }
int geteuid(void) { IDENTITY("geteuid", INT_MIN, __triage_uses("fork")); }
int getgid(void) { IDENTITY("getgid", INT_MIN, __triage_uses("fork")); }
int getegid(void) { IDENTITY("getegid", INT_MIN, __triage_uses("fork")); }

int system(const char *command) {
  if (command) strlen(command);
  __triage_forget_offsets();
  __triage_errno = __triage_approximate("the status of a command");
  return __triage_approximate("the status of a command");
}
