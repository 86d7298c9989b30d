#include <shims/enter.h>
#include_next <math.h>
#include <shims/leave.h>
