/* A thermostat that takes its commands from a serial line. */

#define ZONES 4
#define WINDOW 6

enum command { SET_TARGET = 1, SAMPLE = 2, CALIBRATE = 3 };

volatile unsigned char uart_data; /* Each read gives the next byte. */
volatile int heater_duty;

static int target[ZONES];

static int read_byte(void) { return uart_data; }

static void set_target(void) {
  int zone = read_byte();
  int degrees = read_byte();
  if (zone > ZONES) return;
  target[zone] = degrees;
}

/* The mean of a burst of readings, without those that the sensor marks as bad. */
static int mean_temperature(void) {
  int good[WINDOW];
  int count = 0, any = 0, sum = 0;
  for (int i = 0; i < WINDOW; i++) {
    int reading = read_byte();
    if (reading == 0xFF) continue;
    good[count] = reading;
    count++;
    any = 1;
  }
  if (!any) return -1;
  for (int i = 0; i < count; i++) sum += good[i];
  return sum / count;
}

static void regulate(void) {
  int zone = read_byte() % ZONES;
  int now = mean_temperature();
  if (now >= 0) heater_duty = now < target[zone] ? 100 : 0;
}

/* Scales the heater from two reference readings. */
static void calibrate(void) {
  int cold = read_byte();
  int hot = read_byte();
  if (hot < cold) return;
  heater_duty = 10000 / (hot - cold);
}

int main(void) {
  switch (read_byte()) {
  case SET_TARGET: set_target(); break;
  case SAMPLE: regulate(); break;
  case CALIBRATE: calibrate(); break;
  default: return 1;
  }
  return 0;
}
