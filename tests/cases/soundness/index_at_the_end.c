// Clang's own check lets the index equal the length in each of these, as it must for `&a[i]`.
extern int __VERIFIER_nondet_int(void);

struct pair { int first, second; };
struct { int counts[4]; struct pair pairs[4]; int after[4]; } all;
int main(void) {
  struct { int counts[4], after; } own = {0};
  struct pair pair = {0};
  unsigned i = __VERIFIER_nondet_int();
  if (i > 4) return 0;
  int *end = &all.counts[i]; // alarm: index_bound -> refuted
  switch (__VERIFIER_nondet_int()) {
  case 0:
    all.counts[i]++; // alarm: index_bound -> confirmed
    break;
  case 1:
    (all.counts[i]) = 1; // alarm: index_bound -> confirmed
    break;
  case 2:
    all.pairs[i] = pair; // alarm: index_bound -> confirmed
    break;
  case 3:
    pair = all.pairs[i]; // alarm: index_bound -> confirmed
    break;
  case 4:
    own.counts[4]--; // alarm: index_bound -> confirmed
    break;
  case 5:
    all.counts[4]++; // alarm: index_bound -> confirmed|unknown
    break;
  case 6:
    return *(all.counts + i); // alarm: index_bound -> confirmed
  case 7:
    return i ? *(all.counts + i - 1) : 0; // alarm: index_bound -> refuted
  }
  return end == all.after;
}
