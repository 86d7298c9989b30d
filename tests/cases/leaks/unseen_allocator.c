// A function without a body may allocate.
char *make(void);
int main(void) {
  char *p = make();
  return p != 0; // alarm: memory_leak -> unknown
}
