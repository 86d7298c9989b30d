// The library's caller can write through a pointer that it gets inside a struct.
// args: --timeout 2
struct span { int *start; long length; };

static int parts = 1;
struct span settings(void) { return (struct span){&parts, 1}; }
int share(void) { return 10 / parts; } // alarm: division_by_zero -> possible|unknown
