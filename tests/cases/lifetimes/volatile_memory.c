// Which volatile reads are inputs.
#include <stdint.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);
extern void start_transfer(volatile int *status);
struct node { struct node *volatile next; volatile int count; };
static volatile int port = 1;

static int private_read(volatile int *cell) {
  return 1 / *cell; // alarm: division_by_zero -> refuted
}

static int device_read(volatile int *cell) {
  return 1 / *cell; // alarm: division_by_zero -> confirmed
}

static int either_read(volatile int *cell) {
  return 1 / *cell; // alarm: division_by_zero -> possible
}

static struct node *linked(void) {
  struct node *first = malloc(sizeof *first), *second = malloc(sizeof *second);
  if (!first || !second) exit(1);
  first->next = second;
  second->count = 1;
  return first;
}

int main(void) {
  volatile int unwritten, written = 1, passed = 1, shown = 1, cast = 1, stored = 1, zero = 0;
  switch (__VERIFIER_nondet_int()) {
  case 0: return 1 / unwritten; // alarm: division_by_zero -> confirmed
  case 1: return 1 / written; // alarm: division_by_zero -> refuted
  case 2: return 1 / zero; // alarm: division_by_zero -> confirmed
  case 3: return private_read(&passed) + device_read(&port);
  case 4: return either_read(__VERIFIER_nondet_int() ? &passed : &port);
  case 5: return 1 / linked()->next->count; // alarm: division_by_zero -> refuted
  case 6:
    start_transfer(&shown);
    shown = 1;
    return 1 / shown; // alarm: division_by_zero -> possible
  case 7:
    *(volatile uint32_t *)0x40001000 = (uintptr_t)&cast;
    return 1 / cast; // alarm: division_by_zero -> possible
  default:
    *(volatile int *volatile *)0x40001008 = &stored;
    return 1 / stored; // alarm: division_by_zero -> possible
  }
}
