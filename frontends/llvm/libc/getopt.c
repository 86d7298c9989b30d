/* getopt as GNU has it: operands move behind the options, unless the option string starts with + or -. */
#include "model.h"

struct option {
  const char *name;
  int has_arg;
  int *flag;
  int val;
};
enum { NO_ARGUMENT, REQUIRED_ARGUMENT };

char *optarg = NULL;
int optind = 1;
int opterr = 1;
int optopt = '?';

static char *rest;                  /* Of a word such as -abc. */
static int first_operand, operands; /* Those passed over so far. */

static int last_complaint, is_strict, has_started;

char *getenv(const char *);

static int is_operand(const char *word) { return word[0] != '-' || !word[1]; }

/* Moves the words that were read since the operands were passed over in front of them. */
static void move_operands(char **words) {
  if (first_operand + operands > optind) operands = first_operand < optind ? optind - first_operand : 0;
  if (!operands) first_operand = optind;
  for (; first_operand + operands < optind; first_operand++) {
    char *word = words[first_operand + operands];
    memmove(words + first_operand + 1, words + first_operand, operands * sizeof *words);
    words[first_operand] = word;
  }
}

/* Leaves `optind` at the next word to look at, and returns whether there is one. */
static int find_word(int count, char **words, int permutes) {
  move_operands(words);
  for (; permutes && optind < count && is_operand(words[optind]); optind++) operands++;
  if (optind < count) {
    if (strcmp(words[optind], "--")) return 1;
    optind++;
    move_operands(words);
  }
  if (operands) optind = first_operand;
  operands = 0;
  return 0;
}

static int complain(int option, int result) {
  optopt = last_complaint = option;
  return result;
}

/* A whole name wins; a beginning will do if all the options that have it mean the same. */
static const struct option *find_long(const struct option *options, const char *name, size_t length) {
  const struct option *found = NULL;
  int is_ambiguous = 0;
  for (const struct option *each = options; each->name; each++) {
    if (strncmp(each->name, name, length)) continue;
    if (!each->name[length]) return each;
    if (!found) found = each;
    is_ambiguous |= each->has_arg != found->has_arg || each->flag != found->flag || each->val != found->val;
  }
  return is_ambiguous ? NULL : found;
}

static int read_long(int count, char **words, const char *letters, const struct option *options, int *index) {
  char *name = words[optind++] + 2, *end = name;
  while ((*end != 0) & (*end != '=')) end++;
  const struct option *found = find_long(options, name, end - name);
  if (!found) return complain(0, '?');
  if (*end) {
    if (found->has_arg == NO_ARGUMENT) return complain(found->val, '?');
    optarg = end + 1;
  } else if (found->has_arg == REQUIRED_ARGUMENT) {
    if (optind >= count) return complain(found->val, *letters == ':' ? ':' : '?');
    optarg = words[optind++];
  }
  if (index) *index = found - options;
  if (!found->flag) return found->val;
  *found->flag = found->val;
  return 0;
}

static int read_short(int count, char **words, const char *letters) {
  char letter = *rest++, *attached = *rest ? rest : NULL;
  const char *known = ((letter == ':') | (letter == ';')) ? NULL : strchr(letters, letter);
  int takes_argument = known && known[1] == ':';
  if (takes_argument || !attached) optind++, rest = NULL;
  if (!known) return complain(letter, '?');
  if (!takes_argument) return *known;
  optarg = attached;
  if (attached || known[2] == ':') return *known;
  if (optind >= count) return complain(letter, *letters == ':' ? ':' : '?');
  optarg = words[optind++];
  return *known;
}

static int next(int count, char **words, const char *letters, const struct option *options, int *index, int permutes) {
  if (count < 1) return -1;
  optarg = NULL;
  optopt = last_complaint;
  if (__triage_uses("POSIXLY_CORRECT") && (optind == 0 || !has_started)) is_strict = getenv("POSIXLY_CORRECT") != NULL;
  has_started = 1;
  if (is_strict) permutes = 0;
  if (optind == 0) optind = 1, operands = 0, rest = NULL;
  char order = *letters;
  if (order == '+' || order == '-') letters++, permutes = 0;
  if (!rest) {
    if (!find_word(count, words, permutes)) return -1;
    if (is_operand(words[optind])) {
      if (order != '-') return -1;
      optarg = words[optind++];
      return 1;
    }
    if (options && words[optind][1] == '-') return read_long(count, words, letters, options, index);
    rest = words[optind] + 1;
  }
  return read_short(count, words, letters);
}

int getopt(int count, char **words, const char *letters) { return next(count, words, letters, NULL, NULL, 1); }

int __posix_getopt(int count, char **words, const char *letters) { return next(count, words, letters, NULL, NULL, 0); }

int getopt_long(int count, char **words, const char *letters, const struct option *options, int *index) {
  return next(count, words, letters, options, index, 1);
}
