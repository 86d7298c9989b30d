#include <shims/enter.h>
#include_next <stdio.h>
#include <shims/leave.h>
