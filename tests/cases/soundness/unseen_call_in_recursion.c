// A recursion is replaced by its effects, which include those of the caller's function.
// args: --timeout 2
static void walk(void (*visit)(int *), int *cell, int depth) {
  if (depth > 0) walk(visit, cell, depth - 1);
  else visit(cell);
}
int share(void (*visit)(int *)) {
  int parts = 1;
  walk(visit, &parts, 3);
  return 10 / parts; // alarm: division_by_zero -> possible|unknown
}
