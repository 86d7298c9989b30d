// Standard input has no bound on its length.
#include <stdio.h>

int main(void) {
  char word[300];
  return scanf("%s", word); // alarm: mem_access -> confirmed
}
