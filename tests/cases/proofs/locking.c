// The lock is held exactly when the flag says so.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

static int locked;
static void lock(void) { assert(!locked); locked = 1; } // alarm: assertion -> refuted
static void unlock(void) { assert(locked); locked = 0; } // alarm: assertion -> refuted
int main(void) {
  unsigned sent = 0, before;
  for (;;) {
    int shared = __VERIFIER_nondet_int();
    if (shared) lock();
    while (__VERIFIER_nondet_int()) sent++;
    if (shared) unlock();
    do {
      lock();
      before = sent;
      if (__VERIFIER_nondet_int()) { unlock(); sent++; }
    } while (sent != before);
    unlock();
  }
}
