// An approximation that a failure does not need leaves it confirmed.
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  char text[40];
  time_t now = time(NULL);
  puts("started");
  snprintf(text, sizeof text, "%g", 1.5); // alarm: mem_access -> refuted
  localtime(&now);
  fprintf(stderr, "%s\n", strerror(errno));
  return 1 / __VERIFIER_nondet_int(); // alarm: division_by_zero -> confirmed
}
