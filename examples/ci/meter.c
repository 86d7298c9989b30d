/* A flow meter with one old bug: an interval of 0. */

volatile unsigned char pulses, interval;

int main(void) {
  int count = pulses;
  int seconds = interval;
  if (count > 100) return 100 / count;
  return count / seconds;
}
