// The digits that atoi needs are worked out from its result.
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  char text[4] = "";
  fread(text, 1, 3, stdin);
  int value = atoi(text);
  int a = 1 / (value - 1000); // alarm: division_by_zero -> refuted
  return a / (value - 742); // alarm: division_by_zero -> confirmed
}
