/* What the programs are written in. The native build checks each step, and the product sees plain C. */
#include <stdlib.h>
#include <string.h>
struct node { int value; struct node *next; char *text; };
typedef char *Row;
void touch(void *);

#ifndef NATIVE
int __VERIFIER_nondet_int(void);
void __VERIFIER_assume(int);
static int INPUT(int low, int high) {
  int value = __VERIFIER_nondet_int();
  __VERIFIER_assume(low <= value);
  __VERIFIER_assume(value <= high);
  return value;
}
#define MORE __VERIFIER_nondet_int()
#define STEP
#define ARRAY(type, name, count) type name##_cells[count], *name = name##_cells
#define ZEROED(type, name, count) static ARRAY(type, name, count)
#define TEXT(name, text) char name##_cells[] = text, *name = name##_cells
#define READ(p, i) (p)[i]
#define WRITE(p, i, value) ((p)[i] = (value))
#define GET(p, field) (p)->field
#define SET(p, field, value) ((p)->field = (value))
#define MOVED(p, i) ((p) + (i))
#define DISTANCE(p, q) (int)((p) - (q))
#define DIVIDE(a, operator, b) ((a) operator (b))
#define LEAST(a, b) __builtin_elementwise_min((int)(a), (int)(b))
#define PROBE(condition) (void)(2147483647 + (condition))

#else
int INPUT(int, int), more(int), distance(void *, void *), length(int, char *);
void step(void), observe(int, long long), release(int, void *), check_divisor(int, long long, long long);
void *object(long, int), *allocate(long, int), *reallocate(int, void *, long), *moved(void *, long);
void *reach(int, void *, long, long, int), move(int, void *, void *, long), copy_text(int, char *, char *, int);
enum { READS, READS_POINTER, WRITES, ONLY_CHECKS };
#define MORE more(__LINE__)
#define STEP step();
#define ARRAY(type, name, count) type *name = object((count) * sizeof(type), 0)
#define ZEROED(type, name, count) type *name = object((count) * sizeof(type), 1)
#define TEXT(name, text) char *name = memcpy(object(sizeof text, 1), text, sizeof text)
#define AT(p, i, use) *(__typeof__(p))reach(__LINE__, p, (long)(i) * (long)sizeof *(p), sizeof *(p), use)
#define READING(place) _Generic(place, Row: READS_POINTER, struct node *: READS_POINTER, default: READS)
#define READ(p, i) (AT(p, i, READING(*(p))))
#define WRITE(p, i, value) ({ __typeof__(*(p)) new = (value); AT(p, i, WRITES) = new; })
#define FIELD(p, field, use) \
  *(__typeof__(&(p)->field))reach(__LINE__, p, __builtin_offsetof(struct node, field), sizeof (p)->field, use)
#define GET(p, field) (FIELD(p, field, READING((p)->field)))
#define SET(p, field, value) ({ __typeof__((p)->field) new = (value); FIELD(p, field, WRITES) = new; })
#define MOVED(p, i) ((__typeof__(p))moved(p, (long)(i) * (long)sizeof *(p)))
#define DISTANCE(p, q) (distance(p, q) / (int)sizeof *(p))
#define DIVIDE(a, operator, b) (check_divisor(__LINE__, a, b), (a) operator (b))
#define LEAST(a, b) ((int)(a) < (int)(b) ? (int)(a) : (int)(b))
#define PROBE(value) observe(__LINE__, value)
#ifndef RUNTIME
#define main program
#define malloc(size) allocate(size, 0)
#define calloc(count, size) allocate((long)(count) * (size), 1)
#define realloc(p, size) reallocate(__LINE__, p, size)
#define free(p) release(__LINE__, p)
#define memset(p, byte, size) ({ long count = (size); memset(reach(__LINE__, p, 0, count, WRITES), byte, count); })
#define memmove(to, from, size) move(__LINE__, to, from, size)
#define strlen(p) length(__LINE__, p)
#define strcpy(to, from) copy_text(__LINE__, to, from, 0)
#define strcat(to, from) copy_text(__LINE__, to, from, 1)
#endif
#endif
