// A file may be missing, its contents are inputs, and its stream ends at fclose.
#include <stdio.h>

int main(void) {
  unsigned char header[2];
  FILE *file = fopen("data", "rb");
  size_t length = fread(header, 1, 2, file); // alarm: null_dereference -> confirmed
  fclose(file); // alarm: double_free -> refuted
  if (length < 2) return fgetc(file); // alarm: use_after_free -> confirmed
  return header[0] / (header[1] - 'x'); // alarm: division_by_zero -> confirmed
}
