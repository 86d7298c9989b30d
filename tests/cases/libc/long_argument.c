// A long argument or variable is found without trying each length.
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
  char path[1024];
  if (argc == 2) strcpy(path, argv[1]); // alarm: mem_access -> confirmed
  if (argc == 1 && getenv("HOME")) strcpy(path, getenv("HOME")); // alarm: mem_access -> confirmed
  return 0;
}
