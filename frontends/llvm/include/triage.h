/* Include this in a file of your own that models library functions. Its code then has no checks of its own: a fault
   in it belongs to the line that calls it. It can use the primitives that the built-in models use. */
#ifndef TRIAGE_H
#define TRIAGE_H
#include "../libc/model.h"
__attribute__((used)) static const char __triage_model = 0;
#endif
