/* The part of KLEE's interface that harnesses use. The front end gives these functions their meaning. */
#ifndef TRIAGE_KLEE_H
#define TRIAGE_KLEE_H
#include <stddef.h>
#include <stdint.h>
#ifdef __cplusplus
extern "C" {
#endif
void klee_make_symbolic(void *object, size_t size, const char *name);
int klee_int(const char *name);
int klee_range(int least, int limit, const char *name);
void klee_assume(uintptr_t condition);
void klee_assert(int condition);
void klee_prefer_cex(void *object, uintptr_t condition);
void klee_warning(const char *text);
void klee_warning_once(const char *text);
void klee_print_expr(const char *text, ...);
__attribute__((noreturn)) void klee_abort(void);
__attribute__((noreturn)) void klee_silent_exit(int status);
__attribute__((noreturn)) void klee_report_error(const char *file, int line, const char *text, const char *suffix);
#ifdef __cplusplus
}
#endif
#define klee_assert(condition) (klee_assert)(!!(condition))
#endif
