// The fault needs one line of some length, behind three loops that each fork at every byte.
#include <stdio.h>
#include <string.h>

int main(void) {
  char line[256];
  int table[10], index;
  while (fgets(line, sizeof line, stdin)) {
    line[strcspn(line, "\n")] = 0;
    if (sscanf(line, "set %d", &index) == 1 && index >= 0 && index <= 10)
      table[index] = 1; // alarm: index_bound -> confirmed
  }
}
