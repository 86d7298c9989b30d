#include <shims/enter.h>
#include_next <pthread.h>
#include <shims/leave.h>
