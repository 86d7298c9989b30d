// What an exported function returns belongs to its caller.
#include <stdlib.h>
struct text { char *data; long size; };

struct text *text_new(int size) {
  struct text *text = malloc(sizeof *text);
  if (!text) return NULL;
  text->data = malloc(8); // alarm: memory_leak -> refuted
  if (!text->data) return NULL; // alarm: memory_leak -> confirmed
  return text; // alarm: memory_leak -> refuted
}

struct text text_by_value(void) {
  struct text text = {malloc(8), 8}; // alarm: memory_leak -> refuted
  return text; // alarm: memory_leak -> refuted
}
