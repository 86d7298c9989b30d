#include <shims/enter.h>
#include_next <assert.h>
#include <shims/leave.h>
