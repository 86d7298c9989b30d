/* Text to integers. */
#include "model.h"

#define LONG_MAX __LONG_MAX__
#define LLONG_MAX __LONG_LONG_MAX__
typedef unsigned long long magnitude;

/* A digit cannot follow a prefix at the end of the text, so `text[2]` is read only after a letter. */
static int has_prefix(const char *text, char letter, int base) {
  return text[0] == '0' && (text[1] | 32) == letter && digit_value(text[2]) < base;
}

/* `largest` is that of the result's type. C23 adds the prefix 0b. */
static magnitude parse(const char *start, char **end, int base, magnitude largest, int is_signed, int is_c23) {
  if ((base < 0) | (base == 1) | (base > 36)) {
    __triage_errno = EINVAL;
    return 0;
  }
  const char *text = start;
  while (IS_SPACE(*text)) text++;
  int is_negative = *text == '-';
  if (is_negative | (*text == '+')) text++;
  if ((base == 0 || base == 16) && has_prefix(text, 'x', 16)) text += 2, base = 16;
  else if (is_c23 && (base == 0 || base == 2) && has_prefix(text, 'b', 2)) text += 2, base = 2;
  else if (base == 0) base = *text == '0' ? 8 : 10;

  /* `ceiling` bounds the value from the number of digits alone, which spares short numbers the tests for overflow. */
  magnitude value = 0, ceiling = 1, limit = largest + (is_signed ? is_negative : 0);
  int overflows = 0, may_overflow = 0;
  const char *digits = text;
  for (unsigned digit; (digit = base <= 10 ? *text - '0' : digit_value(*text)) < (unsigned)base; text++) {
    may_overflow |= ceiling > largest / base;
    ceiling *= base;
    if (may_overflow) overflows |= (value > -1ull / base) | (value * base + digit < digit);
    value = value * base + digit;
  }
  if (end) *end = (char *)(text == digits ? start : text);
  magnitude result = __triage_select_long(is_negative, -value, value);
  if (!may_overflow) return result;
  overflows |= value > limit;
  __triage_errno = __triage_select_int(overflows, ERANGE, __triage_errno);
  return __triage_select_long(overflows, limit, result);
}

long strtol(const char *text, char **end, int base) { return parse(text, end, base, LONG_MAX, 1, 0); }
long long strtoll(const char *text, char **end, int base) { return parse(text, end, base, LLONG_MAX, 1, 0); }
unsigned long strtoul(const char *text, char **end, int base) { return parse(text, end, base, -1ul, 0, 0); }
magnitude strtoull(const char *text, char **end, int base) { return parse(text, end, base, -1ull, 0, 0); }
long long strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }
magnitude strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }

long __isoc23_strtol(const char *text, char **end, int base) { return parse(text, end, base, LONG_MAX, 1, 1); }
long long __isoc23_strtoll(const char *text, char **end, int base) { return parse(text, end, base, LLONG_MAX, 1, 1); }
unsigned long __isoc23_strtoul(const char *text, char **end, int base) { return parse(text, end, base, -1ul, 0, 1); }
magnitude __isoc23_strtoull(const char *text, char **end, int base) { return parse(text, end, base, -1ull, 0, 1); }
long long __isoc23_strtoimax(const char *text, char **end, int base) { return __isoc23_strtoll(text, end, base); }
magnitude __isoc23_strtoumax(const char *text, char **end, int base) { return __isoc23_strtoull(text, end, base); }

int atoi(const char *text) { return strtol(text, NULL, 10); }
long atol(const char *text) { return strtol(text, NULL, 10); }
long long atoll(const char *text) { return strtoll(text, NULL, 10); }
