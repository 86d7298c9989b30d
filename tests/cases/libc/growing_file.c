// A file's size holds until the program writes to the same path.
// args: --timeout 3
#include <stdio.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  FILE *in = fopen("log", "r"), *out = fopen("log", "a");
  if (!in || !out || fseek(in, 0, SEEK_END)) return 0;
  if (__VERIFIER_nondet_int()) return 1 / (ftell(in) != 3); // alarm: division_by_zero -> confirmed
  fprintf(out, "more");
  fflush(out);
  return 1 / (fgetc(in) == EOF); // alarm: division_by_zero -> possible
}
