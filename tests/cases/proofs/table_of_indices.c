// Every element of one array is a valid index into another.
#include <assert.h>
extern int __VERIFIER_nondet_int(void);

struct { int top; unsigned char next[200]; int weight[100]; } graph;
int main(void) {
  int at = 0;
  for (;;) {
    unsigned slot = __VERIFIER_nondet_int(), node = __VERIFIER_nondet_int();
    if (slot < 200 && node < 100) graph.next[slot] = node;
    graph.top = __VERIFIER_nondet_int();
    at = graph.next[at]; // alarm: index_bound -> refuted
    graph.weight[at] = slot; // alarm: index_bound -> refuted
  }
}
