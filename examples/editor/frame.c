/* Reads a frame from a serial line, up to its end mark. The buffer is one byte short. */

#define LONGEST 40

volatile unsigned char serial;

int main(void) {
  unsigned char frame[LONGEST];
  int length = 0;
  while (length < LONGEST) {
    unsigned char byte = serial;
    if (byte == '\n') break;
    frame[length++] = byte;
  }
  frame[length] = 0;
  return length;
}
