/* The built-in functions that Frama-C drivers use. The front end gives them their meaning. */
#ifndef TRIAGE_FC_BUILTIN_H
#define TRIAGE_FC_BUILTIN_H
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
extern volatile int Frama_C_entropy_source;
void Frama_C_make_unknown(char *object, size_t size);
int Frama_C_nondet(int one, int other);
void *Frama_C_nondet_ptr(void *one, void *other);
int Frama_C_interval(int least, int most);
int Frama_C_interval_split(int least, int most);
#define TRIAGE_INTERVAL(name, type) type Frama_C_##name##_interval(type least, type most);
TRIAGE_INTERVAL(char, char)
TRIAGE_INTERVAL(unsigned_char, unsigned char)
TRIAGE_INTERVAL(short, short)
TRIAGE_INTERVAL(unsigned_short, unsigned short)
TRIAGE_INTERVAL(int, int)
TRIAGE_INTERVAL(unsigned_int, unsigned)
TRIAGE_INTERVAL(long, long)
TRIAGE_INTERVAL(unsigned_long, unsigned long)
TRIAGE_INTERVAL(long_long, long long)
TRIAGE_INTERVAL(unsigned_long_long, unsigned long long)
TRIAGE_INTERVAL(size_t, size_t)
TRIAGE_INTERVAL(float, float)
TRIAGE_INTERVAL(double, double)
#undef TRIAGE_INTERVAL
double Frama_C_real_interval_as_double(double least, double most);
__attribute__((noreturn)) void Frama_C_abort(void);
#ifdef __cplusplus
}
#endif
#endif
