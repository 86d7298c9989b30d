#include <shims/enter.h>
#include_next <tgmath.h>
#include <shims/leave.h>
