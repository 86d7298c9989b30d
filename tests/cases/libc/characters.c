// glibc's macros index a table with the character.
#include <ctype.h>
#include <stdio.h>

int main(void) {
  static int digits[10], letters[25];
  int c = getchar();
  if (isdigit(c)) digits[c - '0']++; // alarm: index_bound -> refuted
  if (isalpha(c)) letters[tolower(c) - 'a']++; // alarm: index_bound -> confirmed
  return 0;
}
