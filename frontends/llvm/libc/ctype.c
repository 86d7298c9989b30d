/* Classes of characters in the C locale, and the tables that glibc's macros index from -128 to 255. */
#include "model.h"

#define UPPER(c) IS_BETWEEN(c, 'A', 'Z')
#define LOWER(c) IS_BETWEEN(c, 'a', 'z')
#define ALPHA(c) IS_BETWEEN((c) | 32, 'a', 'z')
#define ALNUM(c) (ALPHA(c) | IS_DIGIT(c))
#define XDIGIT(c) (IS_DIGIT(c) | IS_BETWEEN((c) | 32, 'a', 'f'))
#define PRINT(c) IS_BETWEEN(c, ' ', '~')
#define GRAPH(c) IS_BETWEEN(c, '!', '~')
#define BLANK(c) (((c) == ' ') | ((c) == '\t'))
#define CNTRL(c) (IS_BETWEEN(c, 0, 31) | ((c) == 127))
#define PUNCT(c) (GRAPH(c) & !ALNUM(c))

/* Each result is the bit that the class has in the table, as in glibc. */
enum { BLANK_BIT = 1, CNTRL_BIT = 2, PUNCT_BIT = 4, ALNUM_BIT = 8, UPPER_BIT = 0x100, LOWER_BIT = 0x200 };
enum { ALPHA_BIT = 0x400, DIGIT_BIT = 0x800, XDIGIT_BIT = 0x1000, SPACE_BIT = 0x2000, PRINT_BIT = 0x4000 };
enum { GRAPH_BIT = 0x8000 };

#define CLASSES(c)                                                                                       \
  (BLANK(c) * BLANK_BIT | CNTRL(c) * CNTRL_BIT | PUNCT(c) * PUNCT_BIT | ALNUM(c) * ALNUM_BIT |           \
   UPPER(c) * UPPER_BIT | LOWER(c) * LOWER_BIT | ALPHA(c) * ALPHA_BIT | IS_DIGIT(c) * DIGIT_BIT |        \
   XDIGIT(c) * XDIGIT_BIT | IS_SPACE(c) * SPACE_BIT | PRINT(c) * PRINT_BIT | GRAPH(c) * GRAPH_BIT)
#define TO_LOWER(c) ((c) + UPPER(c) * 32 + IS_BETWEEN(c, -128, -2) * 256)
#define TO_UPPER(c) ((c) - LOWER(c) * 32 + IS_BETWEEN(c, -128, -2) * 256)

#define ROW_4(f, c) f(c), f(c + 1), f(c + 2), f(c + 3)
#define ROW_16(f, c) ROW_4(f, c), ROW_4(f, c + 4), ROW_4(f, c + 8), ROW_4(f, c + 12)
#define ROW_64(f, c) ROW_16(f, c), ROW_16(f, c + 16), ROW_16(f, c + 32), ROW_16(f, c + 48)
#define TABLE(f) {ROW_64(f, -128), ROW_64(f, -64), ROW_64(f, 0), ROW_64(f, 64), ROW_64(f, 128), ROW_64(f, 192)}

static const unsigned short classes[] = TABLE(CLASSES);
static const int lower[] = TABLE(TO_LOWER), upper[] = TABLE(TO_UPPER);
static const unsigned short *classes_from_zero = classes + 128;
static const int *lower_from_zero = lower + 128, *upper_from_zero = upper + 128;
static int is_foreign;

/* A table in which only ASCII and EOF keep their entries. */
static const void *foreign_table(const void *known, size_t entry) {
  char *table = __triage_allocate(384 * entry);
  __triage_approximate_bytes(table, 384 * entry, "a character of another locale");
  memcpy(table + 127 * entry, (const char *)known + 127 * entry, 129 * entry);
  return table + 128 * entry;
}

void __triage_leave_c_locale(void) {
  classes_from_zero = foreign_table(classes, sizeof *classes);
  lower_from_zero = foreign_table(lower, sizeof *lower);
  upper_from_zero = foreign_table(upper, sizeof *upper);
  is_foreign = 1;
}

const unsigned short *const *__ctype_b_loc(void) { return &classes_from_zero; }

const int *const *__ctype_tolower_loc(void) { return &lower_from_zero; }

const int *const *__ctype_toupper_loc(void) { return &upper_from_zero; }

/* The real functions index the table too, so a value outside it is an invalid access. */
static int answer(int c, int holds, int bit) {
  __triage_readable(classes + 128 + c, sizeof *classes);
  return is_foreign ? classes_from_zero[c] & bit : __triage_select_int(holds, bit, 0);
}

static int in_any_locale(int c, int holds, int bit) {
  __triage_readable(classes + 128 + c, sizeof *classes);
  return __triage_select_int(holds, bit, 0);
}

int isalnum(int c) { return answer(c, ALNUM(c), ALNUM_BIT); }
int isalpha(int c) { return answer(c, ALPHA(c), ALPHA_BIT); }
int isblank(int c) { return answer(c, BLANK(c), BLANK_BIT); }
int iscntrl(int c) { return answer(c, CNTRL(c), CNTRL_BIT); }
int isdigit(int c) { return in_any_locale(c, IS_DIGIT(c), DIGIT_BIT); }
int isgraph(int c) { return answer(c, GRAPH(c), GRAPH_BIT); }
int islower(int c) { return answer(c, LOWER(c), LOWER_BIT); }
int isprint(int c) { return answer(c, PRINT(c), PRINT_BIT); }
int ispunct(int c) { return answer(c, PUNCT(c), PUNCT_BIT); }
int isspace(int c) { return answer(c, IS_SPACE(c), SPACE_BIT); }
int isupper(int c) { return answer(c, UPPER(c), UPPER_BIT); }
int isxdigit(int c) { return in_any_locale(c, XDIGIT(c), XDIGIT_BIT); }
int isascii(int c) { return IS_BETWEEN(c, 0, 127); }
int toascii(int c) { return c & 127; }

static int as_unsigned(int c) { return __triage_select_int(IS_BETWEEN(c, -128, -2), c + 256, c); }

int tolower(int c) {
  if (is_foreign && IS_BETWEEN(c, -128, 255)) return lower_from_zero[c];
  return __triage_select_int(UPPER(c), c + 32, as_unsigned(c));
}

int toupper(int c) {
  if (is_foreign && IS_BETWEEN(c, -128, 255)) return upper_from_zero[c];
  return __triage_select_int(LOWER(c), c - 32, as_unsigned(c));
}
