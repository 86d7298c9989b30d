// A call that may lead to many functions has the effects of each.
// args: --timeout 2
extern int __VERIFIER_nondet_int(void);
static int parts = 1, spare = 1;
#define ADD(n) static int add##n(int x) { return x + n; }
ADD(0) ADD(1) ADD(2) ADD(3) ADD(4) ADD(5) ADD(6) ADD(7) ADD(8) ADD(9) ADD(10) ADD(11) ADD(12) ADD(13) ADD(14) ADD(15)
static int count(int x) { return parts++; }
static int (*const table[])(int) = {add0, add1, add2,  add3,  add4,  add5,  add6,  add7, add8,
                                    add9, add10, add11, add12, add13, add14, add15, count};
int main(void) {
  int total = 0;
  while (__VERIFIER_nondet_int()) table[(unsigned)__VERIFIER_nondet_int() % 17](total);
  total = 10 / spare; // alarm: division_by_zero -> refuted
  return total / (parts - 100000000); // alarm: division_by_zero -> bounded|unknown
}
