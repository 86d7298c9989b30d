// An alarm at an allocation is about the blocks made there, also inside libc.
// args: --no-alloc-fail
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static char *kept;

int main(void) {
  char *p = strdup("a"); // alarm: memory_leak -> confirmed
  char *q = strdup("b"); // alarm: memory_leak -> refuted
  free(q);
  q = realloc(0, 3); // alarm: memory_leak -> refuted
  q = realloc(q, 5); // alarm: memory_leak -> refuted
  free(q);
  kept = strdup("c"); // alarm: memory_leak -> refuted
  char *grown = malloc(2); // alarm: memory_leak -> confirmed
  grown = realloc(grown, 4);
  char *words = strdup("d e"); // alarm: memory_leak -> confirmed
  strtok(words, " ");
  FILE *file = fopen("data", "r"); // alarm: memory_leak -> refuted
  p = 0;
  return 0;
}
