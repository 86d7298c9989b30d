/* What the formats of printf and scanf share. */
#ifndef TRIAGE_FORMAT_H
#define TRIAGE_FORMAT_H
#include <stdarg.h>

#include "floats.h"
#include "stream.h"

/* The body of a variadic function that hands `arguments` to its `v` form. */
#define WITH_ARGUMENTS(last, call) \
  va_list arguments;               \
  va_start(arguments, last);       \
  int result = call;               \
  va_end(arguments);               \
  return result

struct modifier {
  int integer_size;
  int is_long, is_long_double;
};

static inline const char *read_modifier(const char *format, struct modifier *modifier) {
  char letter = *format;
  int is_doubled = (letter == 'h' || letter == 'l') && format[1] == letter;
  modifier->is_long = letter == 'l' && !is_doubled;
  modifier->is_long_double = letter == 'L' || letter == 'q' || (letter == 'l' && is_doubled);
  switch (letter) {
  case 'h': modifier->integer_size = is_doubled ? 1 : sizeof(short); break;
  case 'l': modifier->integer_size = is_doubled ? sizeof(long long) : sizeof(long); break;
  case 'L': case 'q': case 'j': modifier->integer_size = sizeof(long long); break;
  case 'z': case 't': modifier->integer_size = sizeof(size_t); break;
  default: modifier->integer_size = sizeof(int); return format;
  }
  return format + 1 + is_doubled;
}

enum { TOO_LARGE = INT_MIN };

static inline const char *read_count(const char *format, int *count) {
  long long value = 0;
  for (; IS_DIGIT(*format); format++) value = __triage_select_long(value > INT_MAX, value, value * 10 + *format - '0');
  *count = __triage_select_int(value > INT_MAX, TOO_LARGE, value);
  return format;
}

static inline void store_integer(void *place, int size, long long value) {
  if (size == 1) *(char *)place = value;
  else if (size == sizeof(short)) *(short *)place = value;
  else if (size == sizeof(int)) *(int *)place = value;
  else *(long long *)place = value;
}
#endif
