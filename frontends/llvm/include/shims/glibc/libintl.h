#include <shims/enter.h>
#include_next <libintl.h>
#include <shims/leave.h>
