// A proof that goes past the bound of the C locale must allow for the letters of another.
// args: --timeout 2
#include <assert.h>
#include <ctype.h>
#include <locale.h>

int main(void) {
  setlocale(LC_ALL, "de_DE.ISO-8859-1");
  assert(!isalpha(0xe4)); // alarm: assertion -> bounded
  assert((toupper)(0xe4) == 0xe4); // alarm: assertion -> bounded
  assert(!(isalpha)('7')); // alarm: assertion -> refuted|bounded
}
