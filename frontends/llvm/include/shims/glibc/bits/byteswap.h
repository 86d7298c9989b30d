#include <shims/enter.h>
#include_next <bits/byteswap.h>
#include <shims/leave.h>
