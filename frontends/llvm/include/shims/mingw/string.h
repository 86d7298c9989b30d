#include <shims/enter.h>
#include_next <string.h>
#include <shims/leave.h>
