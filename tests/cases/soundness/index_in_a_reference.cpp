// A reference, unlike a pointer, may not lead just past the end.
extern "C" int __VERIFIER_nondet_int(void);

struct Count { int value; int get() { return value; } };
struct Tag { int tag; };
struct Tagged : Count, Tag {};
struct { int numbers[4]; Count counts[4]; Tagged tagged[4]; int after[8]; } all;
static int read(const int &number) { return number; }
static bool is_end(const int *end) { return end == &all.counts[0].value; }

int main() {
  unsigned i = __VERIFIER_nondet_int();
  if (i > 4) return 0;
  switch (__VERIFIER_nondet_int()) {
  case 0: return read(all.numbers[i]); // alarm: index_bound -> confirmed
  case 1: return read(all.numbers[i & 3]); // alarm: index_bound -> refuted
  case 2: return read(all.numbers[4]); // alarm: index_bound -> confirmed|unknown
  case 3: return all.counts[i].get(); // alarm: index_bound -> confirmed
  case 4: return all.tagged[i].tag; // alarm: index_bound -> confirmed
  case 5: return (i ? all.numbers[i] : all.after[0])++; // alarm: index_bound -> confirmed
  default: return is_end(&all.numbers[i]); // alarm: index_bound -> refuted
  }
}
