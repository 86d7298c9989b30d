#include <shims/enter.h>
#include_next <_mingw.h>
#include <shims/leave.h>
