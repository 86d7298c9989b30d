#include <shims/enter.h>
#include_next <time.h>
#include <shims/leave.h>
