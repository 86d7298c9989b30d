// The invariant is about a field, reached through a pointer.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

struct stack { int depth; int items[4000]; };
static void push(struct stack *s, int value) {
  if (s->depth < 4000) s->items[s->depth++] = value; // alarm: index_bound -> refuted
}
static int pop(struct stack *s) {
  return s->depth ? s->items[--s->depth] : 0; // alarm: index_bound -> refuted
}
int main(void) {
  struct stack s;
  s.depth = 0;
  for (;;)
    if (__VERIFIER_nondet_int()) push(&s, __VERIFIER_nondet_int()); else pop(&s);
}
