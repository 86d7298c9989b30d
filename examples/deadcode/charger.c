#include <stdio.h>

enum mode { IDLE, TRICKLE, FAST, BOOST };

extern int read_millivolts(void);
extern int read_celsius(void);

static void calibrate(void) {
  puts("calibrating");
}

static enum mode choose(int millivolts, int celsius) {
  if (celsius > 45)
    return IDLE;
  if (millivolts < 3000) {
    if (millivolts > 4100)
      return BOOST;
    return TRICKLE;
  }
  return millivolts < 4200 ? FAST : IDLE;
}

int main(void) {
  int millivolts = read_millivolts();
  int celsius = read_celsius();
  switch (choose(millivolts, celsius)) {
  case IDLE:
    return 0;
  case TRICKLE:
    puts("100 mA");
    break;
  case FAST:
    puts("1 A");
    break;
  case BOOST:
    calibrate();
    puts("2 A");
    break;
  }
  return 0;
}
