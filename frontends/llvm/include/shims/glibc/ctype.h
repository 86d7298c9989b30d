#include <shims/enter.h>
#include_next <ctype.h>
#include <shims/leave.h>
