#include <shims/enter.h>
#include_next <bits/floatn.h>
#include <shims/leave.h>
