// A function with no model changes as much of libc's state as the table allows it, and no more.
// args: --timeout 5
#include <fcntl.h>
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <unistd.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  static char entry[] = "A=1";
  double one = 1, tiny = 1e-30;
  FILE *file;
  switch (__VERIFIER_nondet_int()) {
  case 0:
    if (setenv("A", "1", 1)) return 0;
    umask(0);
    if (__VERIFIER_nondet_int()) return *getenv("A"); // alarm: null_dereference -> refuted
    ptrace(PTRACE_TRACEME);
    return *getenv("A"); // alarm: null_dereference -> possible
  case 1:
    if (putenv(entry)) return 0;
    entry[0] = 'B';
    return *getenv("A"); // alarm: null_dereference -> possible
  case 2:
    if (!(file = fopen("data", "r"))) return 0;
    if (__VERIFIER_nondet_int()) return 1 / (ftell(file) - 5); // alarm: division_by_zero -> refuted
    lseek(fileno(file), 5, SEEK_SET);
    return 1 / (ftell(file) - 5); // alarm: division_by_zero -> possible
  case 3:
    if (__VERIFIER_nondet_int()) return 1 / (open("data", O_RDONLY) - 1); // alarm: division_by_zero -> refuted
    fclose(stdout);
    return 1 / (open("data", O_RDONLY) - 1); // alarm: division_by_zero -> possible
  case 4:
    if (!(file = fopen("data", "r"))) return 0;
    fprintf(file, "x");
    return 1 / !ferror(file); // alarm: division_by_zero -> possible
  case 5:
    fesetround(FE_DOWNWARD);
    if (__VERIFIER_nondet_int()) return 1 / (one - tiny == 1); // alarm: division_by_zero -> possible
    fesetround(FE_TONEAREST);
    return 1 / (one - tiny == 1); // alarm: division_by_zero -> refuted
  }
}
