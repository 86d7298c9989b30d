#include <shims/enter.h>
#include_next <windows.h>
#include <shims/leave.h>
