// Pointers that depend on inputs are followed exactly. Those that we cannot follow decide nothing.
// args: --strategy dfs
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);
void adopt(void *);
static char *slots[4];
static uintptr_t masked, plain;
static struct __attribute__((packed)) { char tag; char *pointer; } packed;
static char bytes[sizeof(char *)];

static void stores(unsigned i, unsigned j) {
  slots[i % 4] = malloc(1);
  slots[(i + 1) % 4] = NULL; // alarm: memory_leak -> refuted
  slots[j % 4] = NULL; // alarm: memory_leak -> confirmed
}

static void in_an_integer(void) {
  char *p = malloc(1);
  plain = (uintptr_t)p;
  return; // alarm: memory_leak -> refuted
}

static void encoded(void) {
  char *p = malloc(1);
  masked = (uintptr_t)p ^ 0x5555555555555555;
  return; // alarm: memory_leak -> unknown
}

static void unaligned(void) {
  char *p = malloc(1), *q = malloc(1);
  packed.pointer = p;
  for (unsigned i = 0; i < sizeof q; i++) bytes[i] = ((char *)&q)[i];
  return; // alarm: memory_leak -> refuted
}

static void handed_over(void) {
  char **p = malloc(sizeof *p);
  if (p) *p = malloc(1);
  adopt(p);
  return; // alarm: memory_leak -> unknown
}

int main(void) {
  switch (__VERIFIER_nondet_int()) {
  case 0: stores(__VERIFIER_nondet_int(), __VERIFIER_nondet_int()); break;
  case 1: in_an_integer(); break;
  case 2: encoded(); break;
  case 3: unaligned(); break;
  case 4: handed_over(); break;
  }
  return 0;
}
