// The loops stop at a terminator whose place is an input.
#include <stdio.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  char line[5000], copy[5000];
  for (;;) {
    int length = 0;
    while (length < 4999 && __VERIFIER_nondet_int()) line[length++] = __VERIFIER_nondet_int();
    line[length] = 0;
    for (char *at = line; *at; at++) // alarm: mem_access -> refuted
      length--;
    strcpy(copy, line); // alarm: mem_access -> refuted
    if (strlen(copy) == 3) return length; // alarm: mem_access -> refuted
  }
}
