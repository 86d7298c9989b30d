/* What a process can ask about itself, and its error messages. */
#include "format.h"

int vprintf(const char *, va_list);

static int at_least(int least, int value) {
  __triage_assume(value >= least);
  return value;
}

/* These stay as they are, unless the program forks or changes its user. */
static int usually_same(int *known, int *is_known, int fresh) {
  if (!*is_known) *known = fresh;
  int has_changed = *is_known & (__triage_approximate("whether the process or its user has changed") != 0);
  *is_known = 1;
  return __triage_select_int(has_changed, fresh, *known);
}
#define IDENTITY(name, least)  \
  static int known, is_known; \
  return usually_same(&known, &is_known, at_least(least, __triage_input_int(name)))

int getpid(void) { IDENTITY("getpid", 1); }
int getppid(void) { IDENTITY("getppid", 0); }
int getuid(void) { IDENTITY("getuid", INT_MIN); }
int geteuid(void) { IDENTITY("geteuid", INT_MIN); }
int getgid(void) { IDENTITY("getgid", INT_MIN); }
int getegid(void) { IDENTITY("getegid", INT_MIN); }

int system(const char *command) {
  if (command) strlen(command);
  __triage_errno = __triage_approximate("the status of a command");
  return __triage_approximate("the status of a command");
}

/* glibc's longest message has 49 characters. */
char *strerror(int error) {
  static char message[50];
  __triage_approximate_bytes(message, sizeof message - 1, "the text of an error");
  return message;
}

#define REPORT                            \
  va_list arguments;                      \
  va_start(arguments, format);            \
  if (format) vprintf(format, arguments); \
  va_end(arguments)

void warn(const char *format, ...) { REPORT; }
void warnx(const char *format, ...) { REPORT; }
void syslog(int priority, const char *format, ...) { REPORT; }
