/* Random numbers are inputs, since C does not say which sequence a seed gives. */
#include "floats.h"

/* A seed that is used twice repeats its sequence, so after a second seed the numbers are no longer free. */
static int has_started, is_reseeded;

#define NEXT(function) \
  (has_started = 1,    \
   is_reseeded ? (int)__triage_approximate(function " after a new seed") : __triage_input_int(function))

static int not_negative(int value) {
  __triage_assume(value >= 0);
  return value;
}

void srand(unsigned seed) { is_reseeded = has_started; }
void srandom(unsigned seed) { srand(seed); }
void srand48(long seed) { srand(seed); }

int rand(void) { return not_negative(NEXT("rand")); }
long random(void) { return not_negative(NEXT("random")); }
long lrand48(void) { return not_negative(NEXT("lrand48")); }
long mrand48(void) { return NEXT("mrand48"); }

double drand48(void) {
  return from_bits(bits_of(1) | (double_bits)__triage_approximate("the result of drand48") >> 12) - 1;
}

int rand_r(unsigned *seed) {
  *seed ^= __triage_approximate("the sequence of rand_r");
  return __triage_approximate("the sequence of rand_r") & INT_MAX;
}

unsigned arc4random(void) { return __triage_input_int("arc4random"); }

ssize_t getrandom(void *buffer, size_t size, unsigned flags) {
  if (FAILS("getrandom")) return -1;
  size_t length = size <= 256 ? size : __triage_input_long("length of a read");
  __triage_assume(length <= size);
  __triage_input_bytes(buffer, length, "getrandom");
  return length;
}
