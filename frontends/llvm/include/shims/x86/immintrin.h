#include <shims/enter.h>
#include_next <immintrin.h>
#include <shims/leave.h>
