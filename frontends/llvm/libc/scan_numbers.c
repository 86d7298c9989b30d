/* The numeric fields of scanf. As in glibc, a field takes every byte that could continue a number. */
#include "scanner.h"

long long strtoll(const char *, char **, int);
unsigned long long strtoull(const char *, char **, int);
double strtod(const char *, char **);
float strtof(const char *, char **);

#define LONGEST_FIELD 63
#define LONG_FIELD "the value of a very long number in scanf"

struct field {
  struct scanner *from;
  int width, length;
  char text[LONGEST_FIELD + 1];
};

static long long long_field(void) {
  __triage_errno = __triage_select_int(__triage_approximate(LONG_FIELD) != 0, ERANGE, __triage_errno);
  return __triage_approximate(LONG_FIELD);
}

static int next(struct field *field) { return field->length < field->width ? peek(field->from) : EOF; }

static void keep(struct field *field, int byte) {
  consume(field->from);
  if (field->length < LONGEST_FIELD) field->text[field->length] = byte;
  field->length++;
}

static int accept(struct field *field, char one, char other) {
  int byte = next(field);
  if ((byte != one) & (byte != other)) return 0;
  keep(field, byte);
  return 1;
}

static int accept_digits(struct field *field, int base) {
  int start = field->length;
  for (int byte; byte = next(field), base <= 10 ? IS_BETWEEN(byte, '0', '0' + base - 1) : digit_value(byte) < base;)
    keep(field, byte);
  return field->length > start;
}

/* The number as one input: it stands for every way of writing that number. */
static int take_number(struct scanner *from, int is_float, long long *value) {
  FILE *stream = from->stream;
  if (!__triage_input_byte("whether a number follows")) return 0;
#define TAKE_NUMBER(name) *value = __triage_input_long(name)
  if (is_float) FROM_SOURCE(stream, TAKE_NUMBER, " double", *value = __triage_approximate(UNKNOWN_CONTENTS))
  else FROM_SOURCE(stream, TAKE_NUMBER, " decimal", *value = __triage_approximate(UNKNOWN_CONTENTS))
  stream->upcoming = NOT_A_DIGIT;
  return 1;
}

/* A number that does not fit gives a value that `take_number` has too, so only `errno` tells them apart. */
static int is_out_of_range(void) {
  return __triage_uses("errno") && __triage_input_byte("whether a number is out of range");
}

static const char *take_text(struct scanner *from, const char *text) {
  for (const char *at = text; *at; at++) __triage_assume(__triage_take_byte(from->stream) == *at);
  from->stream->upcoming = NOT_A_DIGIT;
  return text;
}

static int is_negative(void) { return __triage_input_byte("the sign of a number"); }

/* The fields that start with a digit were covered by `take_number`. */
static void exclude_digit(struct field *field) {
  int byte = next(field);
  __triage_assume(!IS_DIGIT(byte));
}

int __triage_scan_integer(struct scanner *from, char letter, int width, int size, long long *value) {
  int base = letter == 'i' ? 0 : letter == 'o' ? 8 : letter == 'd' || letter == 'u' ? 10 : 16;
  int is_free = base == 10 && width == NO_WIDTH && take_shortcut(from);
  if (is_free && is_out_of_range()) {
    const char *text = take_text(from, is_negative() ? "-99999999999999999999" : "99999999999999999999");
    *value = letter == 'd' ? strtoll(text, NULL, 10) : strtoull(text, NULL, 10);
    return 1;
  }
  if (is_free && take_number(from, 0, value)) {
    if (size < 8) {
      long long span = 1ll << 8 * size, least = letter == 'd' ? -span / 2 : 0;
      __triage_assume(*value >= least);
      __triage_assume(*value < least + span);
    }
    return 1;
  }
  struct field field = {from, width};
  accept(&field, '-', '+');
  if (is_free) return exclude_digit(&field), 0;
  int has_zero = (base == 0 || base == 16) && accept(&field, '0', '0');
  if (has_zero && accept(&field, 'x', 'X')) base = 16;
  if (base == 0) base = has_zero ? 8 : 10;
  if (!accept_digits(&field, base) && !has_zero) return 0;
  if (field.length > LONGEST_FIELD) *value = long_field();
  else if (letter == 'd' || letter == 'i') *value = strtoll(field.text, NULL, base);
  else *value = strtoull(field.text, NULL, base);
  return 1;
}

/* A byte that spoils the word is consumed too. */
static int accept_word(struct field *field, const char *word) {
  for (; *word; word++) {
    int byte = next(field);
    if (byte == EOF) return 0;
    keep(field, byte);
    if ((byte | 32) != *word) return 0;
  }
  return 1;
}

static int accept_float(struct field *field, int is_free) {
  accept(field, '-', '+');
  if (accept(field, 'n', 'N')) return accept_word(field, "an");
  if (accept(field, 'i', 'I'))
    return accept_word(field, "nf") && (!accept(field, 'i', 'I') || accept_word(field, "nity"));
  if (is_free) {
    accept(field, '.', '.');
    return exclude_digit(field), 0;
  }
  int has_digits = accept(field, '0', '0'), base = 10;
  if (has_digits && field->width - field->length > 1 && accept(field, 'x', 'X')) base = 16, has_digits = 0;
  has_digits |= accept_digits(field, base);
  int has_point = accept(field, '.', '.');
  if (has_point) has_digits |= accept_digits(field, base);
  if (has_digits && (base == 10 ? accept(field, 'e', 'E') : accept(field, 'p', 'P'))) {
    accept(field, '-', '+');
    accept_digits(field, 10);
  }
  return has_digits || (base == 16 && has_point);
}

int __triage_scan_float(struct scanner *from, int width, int is_single, double *value) {
  long long bits;
  int is_free = width == NO_WIDTH && take_shortcut(from);
  if (is_free && is_out_of_range()) {
    double sign = is_negative() ? (take_text(from, "-"), -1) : 1;
    int is_huge = __triage_input_byte("whether a number is too large");
    take_text(from, is_huge ? "1e999" : "1e-999");
    *value = sign * (is_huge ? INFINITY : 0);
    __triage_errno = ERANGE;
    return 1;
  }
  if (is_free && take_number(from, 1, &bits)) {
    *value = from_bits(bits);
    if (__triage_uses("errno") && (*value != 0) & (exponent_of(*value) < (is_single ? -126 : -1022))) long_field();
    __triage_assume(is_finite(*value));
    /* What a float can hold: 23 of the 52 bits of the fraction. */
    if (is_single) __triage_assume((exponent_of(*value) < 128) & ((bits & ((1 << 29) - 1)) == 0));
    return 1;
  }
  struct field field = {from, width};
  if (!accept_float(&field, is_free)) return 0;
  if (field.length > LONGEST_FIELD) *value = from_bits(long_field());
  else *value = is_single ? strtof(field.text, NULL) : strtod(field.text, NULL);
  return 1;
}
