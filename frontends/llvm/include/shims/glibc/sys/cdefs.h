#include <shims/enter.h>
#include_next <sys/cdefs.h>
#include <shims/leave.h>
