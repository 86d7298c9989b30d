/* Only the C locale is modelled. A run that changes to another meets a bound. */
#include "model.h"

void __triage_leave_c_locale(void);

struct lconv {
  const char *texts[10];
  char numbers[14];
};

char *setlocale(int category, const char *name) {
  if ((unsigned)category > 12) return NULL;
  if (name && strcmp(name, "C") && strcmp(name, "POSIX")) {
    if (__triage_input_byte("whether the locale changes")) {
      __triage_bound("the C locale");
      __triage_leave_c_locale();
      return (char *)(size_t)__triage_approximate("the name of a locale");
    }
    /* The empty name takes the locale from the environment, which may ask for C. */
    if (*name || FAILS("setlocale")) return NULL;
  }
  return "C";
}

struct lconv *localeconv(void) {
  static struct lconv conventions;
  conventions.texts[0] = ".";
  for (int index = 1; index < 10; index++) conventions.texts[index] = "";
  memset(conventions.numbers, (char)-1 < 0 ? 127 : 255, sizeof conventions.numbers);
  return &conventions;
}

size_t __ctype_get_mb_cur_max(void) { return 1; }
