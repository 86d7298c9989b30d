// Passing a test against null does not make a pointer good.
extern int __VERIFIER_nondet_int(void);
struct pair { int first, second; };
struct holder { int *kept; };
static struct pair pair;
static int tested(int *cell) { return cell ? *cell : 0; } // alarm: null_dereference -> confirmed
static int untested(struct holder *holder) { return *holder->kept; } // alarm: null_dereference -> confirmed
static int wild(struct holder *holder) {
  int *cell = holder->kept;
  if (!cell) return 0;
  return *cell; // alarm: mem_access -> confirmed
}
static int twice(int *cell) { return *cell; } // alarm: null_dereference -> confirmed
int main(void) {
  struct pair *maybe = __VERIFIER_nondet_int() ? &pair : 0;
  struct holder holder = {&maybe->second};
  int (*indirect)(int *) = twice;
  switch (__VERIFIER_nondet_int()) {
    case 0: return tested(&maybe->second);
    case 1: return untested(&holder);
    case 2: return wild(&holder);
    default: return twice(&pair.first) + indirect(0);
  }
}
