// Another locale has a name of its own, and its characters may have several bytes.
// args: --timeout 2
#include <assert.h>
#include <locale.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  if (__VERIFIER_nondet_int()) {
    uselocale(newlocale(LC_ALL_MASK, "C.UTF-8", 0));
    assert(MB_CUR_MAX == 1); // alarm: assertion -> bounded
  } else {
    setlocale(LC_ALL, "");
    assert(MB_CUR_MAX <= 2); // alarm: assertion -> bounded
    assert(*setlocale(LC_ALL, NULL) == 'C'); // alarm: assertion -> bounded
  }
}
