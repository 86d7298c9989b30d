// fgets ends its line, which may be empty as a string.
#include <stdio.h>
#include <string.h>

int main(void) {
  char line[6];
  if (!fgets(line, sizeof line, stdin)) return 0; // alarm: mem_access -> refuted
  size_t length = strlen(line); // alarm: mem_access -> refuted
  line[length - 1] = 0; // alarm: mem_access -> confirmed
  fgets(line, 8, stdin); // alarm: mem_access -> confirmed
  return 0;
}
