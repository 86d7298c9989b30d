// What is written out must have a value.
#include <stdio.h>
#include <time.h>

int main(void) {
  char block[4], text[9];
  struct tm date;
  fwrite(block, 1, 4, stdout); // alarm: initialization -> confirmed
  block[0] = block[1] = 0;
  fwrite(block, 1, 2, stdout); // alarm: initialization -> refuted
  fwrite(block, 1, 3, stdout); // alarm: initialization -> confirmed|possible
  strftime(text, sizeof text, "%H", &date); // alarm: initialization -> confirmed|possible
  return 0;
}
