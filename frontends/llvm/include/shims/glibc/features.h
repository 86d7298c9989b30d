#include <shims/enter.h>
#include_next <features.h>
#include <shims/leave.h>
