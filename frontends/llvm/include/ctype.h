/* No locale changes these two. Their macros read the locale's table, of which a proof knows nothing. */
#include_next <ctype.h>
#undef isdigit
#undef isxdigit
