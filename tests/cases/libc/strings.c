// A fault inside a string function belongs to the line of the call.
#include <string.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  char small[4], word[6] = "abcde", raw[2] = {'a', 'b'};
  switch (__VERIFIER_nondet_int()) {
  case 0: strcpy(small, word + 2); break; // alarm: mem_access -> refuted
  case 1: strcpy(small, word + 1); break; // alarm: mem_access -> confirmed
  case 2: return strnlen(raw, 2); // alarm: mem_access -> refuted
  case 3: return strlen(raw); // alarm: mem_access -> confirmed
  case 4: strncpy(small, "a", 5); break; // alarm: mem_access -> confirmed
  case 5: return *strchr(word, 'e'); // alarm: null_dereference -> refuted
  case 6: return *strchr(word, 'f'); // alarm: null_dereference -> confirmed
  case 7: return memcmp(raw, word + 1, 3); // alarm: mem_access -> confirmed
  }
  return 0;
}
