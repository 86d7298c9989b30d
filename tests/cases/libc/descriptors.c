// read may fail, and never gives more than it is asked for.
#include <fcntl.h>
#include <unistd.h>

int main(void) {
  char block[9];
  int file = open("data", O_RDONLY);
  if (file < 0) return 0;
  ssize_t length = read(file, block, 8); // alarm: mem_access -> refuted
  if (length >= 0) block[length] = 0; // alarm: index_bound -> refuted
  block[length] = 0; // alarm: index_bound -> confirmed
  return close(file);
}
