// Null is excluded by the callers, however deep, or by a test of what was read from memory.
// args: --timeout 5
struct node { struct node *next; int value; };
struct reader { int depth; void *(*allocate)(int); };

static int descend(struct reader *reader) {
  if (reader->depth > 100) return 0; // alarm: null_dereference -> refuted
  reader->allocate(8);
  reader->depth++; // alarm: null_dereference -> refuted
  return descend(reader);
}
int parse(void *(*allocate)(int)) {
  struct reader reader = {0, allocate};
  return descend(&reader);
}
int sum(struct node *list) {
  int total = 0;
  for (struct node *at = list->next; at; at = at->next) // alarm: null_dereference -> possible|confirmed
    total ^= at->value; // alarm: null_dereference -> refuted
  return total;
}
int merge(struct node *a, struct node *b, void (*visit)(int)) {
  struct node *left = a->next, *right = b->next;
  while (left || right) {
    int order = !left ? 1 : !right ? -1 : left->value - right->value;
    visit(order);
    if (order <= 0) left = left->next; // alarm: null_dereference -> refuted
    else right = right->next; // alarm: null_dereference -> refuted
  }
  return 0;
}
