// A call that fails sets errno.
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  if (!malloc(4)) assert(errno == 0); // alarm: assertion -> confirmed
  if (!fopen("data", "r")) assert(errno != 0); // alarm: assertion -> refuted
  errno = 0;
  if (printf("text") < 0) assert(errno == 0); // alarm: assertion -> possible
  return 0;
}
