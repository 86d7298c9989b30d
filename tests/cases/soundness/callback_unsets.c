// Unseen code may run the callback, which takes a variable's value away.
// args: --timeout 2
#include <string.h>
extern void run(void (*)(int *), int *);

static void spoil(int *target) { int unset; memcpy(target, &unset, sizeof unset); }
int main(void) {
  int value = 1;
  run(spoil, &value);
  return value; // alarm: initialization -> possible|unknown
}
