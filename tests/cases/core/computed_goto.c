// An interpreter's dispatch leads to its own labels, and casts no doubt on the rest of the program.
extern int __VERIFIER_nondet_int(void);
static int run(int depth) {
  static void *const table[] = {&&again, &&done};
  goto *table[__VERIFIER_nondet_int() & 1];
again:
  return run(depth + 1);
done:
  return depth;
}
int main(void) {
  int depth = run(0) & 7;
  int share = 10 / (depth + 1); // alarm: division_by_zero -> refuted
  return share / (depth - 3); // alarm: division_by_zero -> confirmed
}
