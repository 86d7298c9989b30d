// A loop over standard input comes back to the same few states.
#include <stdio.h>

int main(void) {
  static const char names[3] = "abc";
  int state = 0;
  for (int c; (c = getchar()) != EOF;) {
    if (c == '+') state = state == 2 ? 0 : state + 1;
    putchar(names[state]); // alarm: index_bound -> refuted
  }
  return 0;
}
