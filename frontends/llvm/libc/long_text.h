/* One long string that is nearly all constant. The search follows it with no fork a byte, and so finds the overflows
   of large buffers, which it would be slow to reach by trying each length in turn. */
#ifndef TRIAGE_LONG_TEXT_H
#define TRIAGE_LONG_TEXT_H
#include "model.h"

/* Past the usual buffer of 1024 bytes. Each byte costs the search a constraint. */
#define LONG_LENGTH 1100
#define FREE_LENGTH 8

/* The bytes are inputs first, so that the witness holds them. */
static inline char *fix_long_text(char *text) {
  int is_fixed = 1;
  for (size_t at = FREE_LENGTH; at < LONG_LENGTH; at++) is_fixed &= text[at] == 'A';
  __triage_assume(is_fixed);
  memset(text + FREE_LENGTH, 'A', LONG_LENGTH - FREE_LENGTH);
  text[LONG_LENGTH] = 0;
  return text;
}

#define RETURN_LONG_TEXT(name)                       \
  do {                                               \
    char *text = __triage_allocate(LONG_LENGTH + 1); \
    __triage_input_bytes(text, LONG_LENGTH, name);   \
    return fix_long_text(text);                      \
  } while (0)
#endif
