// The library's caller can call a static function once it has its address.
// args: --timeout 2
struct driver { int (*scale)(int); };

static int returned(int n) { return 10 / n; } // alarm: division_by_zero -> possible|unknown
static int stored(int n) { return 20 / n; } // alarm: division_by_zero -> possible|unknown
static int listed(int n) { return 30 / n; } // alarm: division_by_zero -> possible|unknown

int (*find(void))(int) { return returned; }
void fill(struct driver *driver) { driver->scale = stored; }
const struct driver table = {listed};
