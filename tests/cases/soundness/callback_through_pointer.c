// Code that is reached only through a pointer, from outside or in ROM, may call what it is given.
// args: --timeout 2
typedef void (*Runner)(int (*)(int));
extern Runner find_runner(void);
extern int __VERIFIER_nondet_int(void);

static int first(int n) { return 10 / n; } // alarm: division_by_zero -> possible|unknown
static int second(int n) { return 20 / n; } // alarm: division_by_zero -> possible|unknown
int main(void) {
  if (__VERIFIER_nondet_int()) find_runner()(first);
  else (**(Runner **)0x1fff0000)(second);
  return 0;
}
