// How much sprintf writes depends on the value.
#include <stdio.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  char wide[12], narrow[11];
  int value = __VERIFIER_nondet_int();
  sprintf(wide, "%d", value); // alarm: mem_access -> refuted
  snprintf(narrow, sizeof narrow, "%d", value); // alarm: mem_access -> refuted
  sprintf(narrow, "%d", value); // alarm: mem_access -> confirmed
  return 0;
}
