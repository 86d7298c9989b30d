#include <shims/enter.h>
#include_next <stddef.h>
#include <shims/leave.h>
