// What the library makes up stays in its true range.
#include <math.h>
#include <stdlib.h>
#include <time.h>

int main(void) {
  static int months[12], faces[6];
  time_t now = time(NULL);
  struct tm *date = localtime(&now);
  if (date) months[date->tm_mon] = 1; // alarm: index_bound -> refuted
  faces[rand() % 6] = 1; // alarm: index_bound -> refuted
  if (sin(1.0) > 1.0) return 1 / faces[0]; // alarm: division_by_zero -> refuted
  return faces[rand() % 7]; // alarm: index_bound -> confirmed
}
