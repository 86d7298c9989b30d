// The usual way to read a whole file.
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  FILE *file = fopen("data", "rb");
  if (!file || fseek(file, 0, SEEK_END)) return 0;
  long size = ftell(file);
  if (size < 0 || size > 100 || fseek(file, 0, SEEK_SET)) return 0;
  char *text = malloc(size);
  if (!text) return 0;
  size_t length = fread(text, 1, size, file); // alarm: mem_access -> refuted
  text[length] = 0; // alarm: mem_access -> confirmed
  return 0;
}
