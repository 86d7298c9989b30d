/* Environment variables. Each gets its value, or none, when the program first asks for it. */
#include "long_text.h"

struct variable {
  const char *name;
  char *value;
  struct variable *next;
};
static struct variable *variables;

static char *copy_of(const char *text, size_t length) {
  char *copy = memcpy(__triage_allocate(length + 1), text, length);
  copy[length] = 0;
  return copy;
}

/* A newer entry hides the older ones of its name. */
static void remember(const char *name, size_t length, char *value) {
  struct variable *added = __triage_allocate(sizeof *added);
  *added = (struct variable){copy_of(name, length), value, variables};
  variables = added;
}

static char *new_value(void) {
  int length = __triage_input_int("environment length");
  __triage_assume(length >= -1);
  if (length < 0) return NULL;
  if (length == LONG_LENGTH) RETURN_LONG_TEXT("environment");
  char *value = __triage_allocate(length + (size_t)1);
  __triage_input_bytes(value, length, "environment");
  value[length] = 0;
  return value;
}

char *getenv(const char *name) {
  size_t size = strlen(name);
  if (!size) return NULL;
  for (struct variable *known = variables; known; known = known->next)
    if (!strcmp(known->name, name)) return known->value;
  for (size_t at = 0; at <= size; at++)
    __triage_assume(__triage_input_byte("environment name") == (unsigned char)name[at]);
  char *value = new_value();
  remember(name, size, value);
  return value;
}

char *secure_getenv(const char *name) { return getenv(name); }

static int is_bad_name(const char *name) {
  if (name && *name && !strchr(name, '=')) return 0;
  __triage_errno = EINVAL;
  return 1;
}

int setenv(const char *name, const char *value, int overwrites) {
  if (is_bad_name(name)) return -1;
  if (!overwrites && getenv(name)) return 0;
  if (FAILS("setenv")) return -1;
  remember(name, strlen(name), copy_of(value, strlen(value)));
  return 0;
}

int unsetenv(const char *name) {
  if (is_bad_name(name)) return -1;
  remember(name, strlen(name), NULL);
  return 0;
}

int putenv(char *entry) {
  char *equals = strchr(entry, '=');
  if (!equals) return unsetenv(entry);
  if (FAILS("putenv")) return -1;
  remember(entry, equals - entry, equals + 1);
  return 0;
}
