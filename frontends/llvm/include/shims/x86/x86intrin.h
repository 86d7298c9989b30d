#include <shims/enter.h>
#include_next <x86intrin.h>
#include <shims/leave.h>
