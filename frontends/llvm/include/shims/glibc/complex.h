#include <shims/enter.h>
#include_next <complex.h>
#include <shims/leave.h>
