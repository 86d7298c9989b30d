/* Error messages, and the functions that print one and may then exit. */
#include "format.h"

int vprintf(const char *, va_list);
void exit(int);

/* glibc's longest message has 49 characters, and a translation may have more. */
#define LONGEST_MESSAGE (__triage_uses("locales") ? 255 : 49)
#define MESSAGE "the text of an error"

/* glibc has a string for each error that it knows, and one buffer for all the others. */
char *strerror(int error) {
  static char only[256], *last;
  char *message = only + sizeof only - 1 - LONGEST_MESSAGE;
  if (__triage_uses("an error's text that is kept")) {
    if (!last || __triage_approximate(MESSAGE)) last = __triage_allocate(LONGEST_MESSAGE + 1);
    message = last;
    message[LONGEST_MESSAGE] = 0;
  }
  __triage_approximate_bytes(message, LONGEST_MESSAGE, MESSAGE);
  return message;
}

void vwarn(const char *format, va_list arguments) {
  if (format) vprintf(format, arguments);
}

void vwarnx(const char *format, va_list arguments) { vwarn(format, arguments); }
void vsyslog(int priority, const char *format, va_list arguments) { vprintf(format, arguments); }
void verr(int status, const char *format, va_list arguments) { vwarn(format, arguments), exit(status); }
void verrx(int status, const char *format, va_list arguments) { verr(status, format, arguments); }

#define REPORT                 \
  va_list arguments;           \
  va_start(arguments, format); \
  vwarn(format, arguments);    \
  va_end(arguments)

void warn(const char *format, ...) { REPORT; }
void warnx(const char *format, ...) { REPORT; }
void syslog(int priority, const char *format, ...) { REPORT; }
void err(int status, const char *format, ...) { REPORT, exit(status); }
void errx(int status, const char *format, ...) { REPORT, exit(status); }

typedef void (*printer)(void);
printer error_print_progname = NULL;
unsigned error_message_count = 0;
int error_one_per_line = 0;

static void report(int status, const char *format, va_list arguments) {
  if (error_print_progname) error_print_progname();
  vprintf(format, arguments);
  error_message_count++;
  if (status) exit(status);
}

void error(int status, int number, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report(status, format, arguments);
  va_end(arguments);
}

/* A message that is left out as a repeat does not exit either. */
void error_at_line(int status, int number, const char *file, unsigned line, const char *format, ...) {
  static const char *last_file;
  static unsigned last_line;
  if (error_one_per_line) {
    if (line == last_line && (file == last_file || (file && last_file && !strcmp(file, last_file)))) return;
    last_file = file;
    last_line = line;
  }
  if (file) strlen(file);
  va_list arguments;
  va_start(arguments, format);
  report(status, format, arguments);
  va_end(arguments);
}
