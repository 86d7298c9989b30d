// The caller may pass the address of an exported variable, although the library never takes it.
// args: --timeout 2
struct pair { int first, second; };
int parts;

int write_through(int *other) {
  parts = 1;
  *other = 0;
  return 10 / parts; // alarm: division_by_zero -> possible|unknown
}
int read_through(int *other) {
  if (!*other) return 0;
  parts = 0;
  return 10 / *other; // alarm: division_by_zero -> possible|unknown
}
