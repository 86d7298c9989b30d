// Each way to lose the last pointer, beside one that only looks like it.
#include <stdlib.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);
struct pair { char *name; struct pair *next; };
static char *cache;

static void forgets(void) {
  char *p = malloc(4);
  if (p) p[0] = 1; // alarm: memory_leak -> refuted
} // alarm: memory_leak -> confirmed

static void overwrites(void) {
  char *p = malloc(4), *q = p;
  p = malloc(8); // alarm: memory_leak -> refuted
  q = p; // alarm: memory_leak -> confirmed
  free(q);
} // alarm: memory_leak -> refuted

static void skips(void) {
  for (int i = 0; i < 3; i++) {
    char *p = malloc(1);
    if (i == 1)
      continue; // alarm: memory_leak -> confirmed
    if (i == 5)
      break; // alarm: memory_leak -> refuted
    free(p);
  }
  cache = NULL; // alarm: memory_leak -> refuted
}

static void frees_the_holder(void) {
  struct pair *pair = calloc(1, sizeof *pair);
  if (!pair) return; // alarm: memory_leak -> refuted
  pair->name = malloc(2);
  free(pair); // alarm: memory_leak -> confirmed
}

static void loses_a_cycle(void) {
  struct pair *one = malloc(sizeof *one);
  if (one) one->next = one;
  return; // alarm: memory_leak -> confirmed
}

static char *returns(void) {
  char *p = malloc(4);
  return p ? p + 1 : p; // alarm: memory_leak -> refuted
}

static void borrows(char *p) {
  p = NULL; // alarm: memory_leak -> refuted
}

static void in_a_local_struct(void) {
  struct pair local, copy;
  local.name = malloc(1);
  copy = local;
  local.name = NULL; // alarm: memory_leak -> refuted
  return; // alarm: memory_leak -> confirmed
}

static void grows(void) {
  char *p = malloc(4);
  p = realloc(p, 8); // alarm: memory_leak -> confirmed
  free(p);
}

int main(void) {
  switch (__VERIFIER_nondet_int()) {
  case 0: forgets(); break;
  case 1: overwrites(); break;
  case 2: skips(); break;
  case 3: frees_the_holder(); break;
  case 4: loses_a_cycle(); break;
  case 5: cache = returns(); break; // alarm: memory_leak -> refuted
  case 6: returns(); break; // alarm: memory_leak -> confirmed
  case 7: in_a_local_struct(); break;
  case 8: grows(); break;
  default: {
    char *kept = malloc(1);
    borrows(kept);
    exit(1); // alarm: memory_leak -> refuted
  }
  }
  return 0; // alarm: memory_leak -> refuted
}
