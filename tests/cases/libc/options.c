// Only an option that takes an argument sets optarg.
#include <unistd.h>

int main(void) {
  char word[4] = "-";
  char *words[] = {"program", word, 0};
  read(0, word + 1, 2);
  switch (getopt(2, words, "ab:")) {
  case 'a': return *optarg; // alarm: null_dereference -> confirmed
  case 'b': return *optarg; // alarm: null_dereference -> refuted
  }
  return 0;
}
