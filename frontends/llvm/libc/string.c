/* Measuring, comparing and copying strings. Each loop has one branch a byte. */
#include "model.h"

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

size_t strnlen(const char *text, size_t most) {
  size_t length = 0;
  while (length < most && text[length]) length++;
  return length;
}

int strcmp(const char *left, const char *right) {
  for (;; left++, right++) {
    unsigned char a = *left, b = *right;
    if ((a != b) | (a == 0) | (b == 0)) return a - b;
  }
}

int strncmp(const char *left, const char *right, size_t most) {
  for (size_t index = 0; index < most; index++) {
    unsigned char a = left[index], b = right[index];
    if ((a != b) | (a == 0) | (b == 0)) return a - b;
  }
  return 0;
}

int strncasecmp(const char *left, const char *right, size_t most) {
  for (size_t index = 0; index < most; index++) {
    int a = lower_case((unsigned char)left[index]), b = lower_case((unsigned char)right[index]);
    if ((a != b) | (a == 0) | (b == 0)) return a - b;
  }
  return 0;
}

int strcasecmp(const char *left, const char *right) { return strncasecmp(left, right, -1); }

#define COLLATION "how another locale orders strings"

int strcoll(const char *left, const char *right) {
  if (!IS_FOREIGN) return strcmp(left, right);
  strlen(left), strlen(right);
  return __triage_approximate(COLLATION);
}

/* All `size` bytes must be valid, wherever the first difference is. */
int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = left, *b = right;
  int order = 0;
  __triage_readable(a, size);
  __triage_readable(b, size);
  for (size_t index = 0; index < size; index++) order = __triage_select_int(order, order, a[index] - b[index]);
  return order;
}

int bcmp(const void *left, const void *right, size_t size) { return memcmp(left, right, size); }

char *stpcpy(char *to, const char *from) {
  size_t length = strlen(from);
  memcpy(to, from, length + 1);
  return to + length;
}

char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }

char *stpncpy(char *to, const char *from, size_t size) {
  size_t length = strnlen(from, size);
  memcpy(to, from, length);
  memset(to + length, 0, size - length);
  return to + length;
}

char *strncpy(char *to, const char *from, size_t size) {
  stpncpy(to, from, size);
  return to;
}

char *strcat(char *to, const char *from) {
  strcpy(to + strlen(to), from);
  return to;
}

static char *copy_and_end(char *to, const char *from, size_t length) {
  memcpy(to, from, length);
  to[length] = 0;
  return to;
}

char *strncat(char *to, const char *from, size_t most) {
  copy_and_end(to + strlen(to), from, strnlen(from, most));
  return to;
}

size_t strlcpy(char *to, const char *from, size_t size) {
  size_t length = strlen(from);
  if (size) copy_and_end(to, from, length < size ? length : size - 1);
  return length;
}

size_t strlcat(char *to, const char *from, size_t size) {
  size_t used = strnlen(to, size);
  return used + strlcpy(to + used, from, size - used);
}

size_t strxfrm(char *to, const char *from, size_t size) {
  size_t length = strlen(from);
  if (IS_FOREIGN) {
    length = __triage_approximate(COLLATION) & INT_MAX;
    __triage_approximate_bytes(to, length < size ? length : size, COLLATION);
    if (length < size) to[length] = 0;
  } else memcpy(to, from, length < size ? length + 1 : size);
  return length;
}

char *strndup(const char *text, size_t most) {
  size_t length = strnlen(text, most);
  char *copy = malloc(length + 1);
  if (copy) return copy_and_end(copy, text, length);
  __triage_errno = ENOMEM;
  return NULL;
}

char *strdup(const char *text) { return strndup(text, -1); }

void *mempcpy(void *to, const void *from, size_t size) { return (char *)memcpy(to, from, size) + size; }

void *memccpy(void *to, const void *from, int last, size_t size) {
  for (size_t index = 0; index < size; index++)
    if ((((char *)to)[index] = ((const char *)from)[index]) == (char)last) return (char *)to + index + 1;
  return NULL;
}

void bcopy(const void *from, void *to, size_t size) { memmove(to, from, size); }

void bzero(void *bytes, size_t size) { memset(bytes, 0, size); }

void explicit_bzero(void *bytes, size_t size) { memset(bytes, 0, size); }
