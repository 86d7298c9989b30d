/* What all models share: the locale, and errno under the names that glibc, newlib, macOS and Windows give it. */
#include "model.h"

int __triage_errno = 0;
int __triage_is_foreign = 0;

int *__errno_location(void) { return &__triage_errno; }

int *__errno(void) { return &__triage_errno; }

int *__error(void) { return &__triage_errno; }

int *_errno(void) { return &__triage_errno; }
