#include <shims/enter.h>
#include_next <stdlib.h>
#include <shims/leave.h>
