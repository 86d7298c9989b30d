/* Each program here passes its results to `show`, and gives the same ones on every target. */
#include <stdint.h>
#ifdef __cplusplus
extern "C"
#endif
void show(long long value);
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
