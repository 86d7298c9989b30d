#include <shims/enter.h>
#include_next <bits/floatn-common.h>
#include <shims/leave.h>
