// A word needs a width, and a field that does not match stays unset.
#include <stdio.h>

int main(void) {
  char word[4];
  int number;
  if (scanf("%3s", word) != 1) return 0; // alarm: mem_access -> refuted
  if (scanf("%d", &number) == 1) return number; // alarm: initialization -> refuted
  if (word[0] == 'n') return number; // alarm: initialization -> confirmed
  return 0;
}
