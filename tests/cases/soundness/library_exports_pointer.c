// The pointer is constant, but what it leads to is not.
// args: --timeout 2
static int parts = 1;
int *const setting = &parts;
int share(void) { return 10 / parts; } // alarm: division_by_zero -> possible|unknown
