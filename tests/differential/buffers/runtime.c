/* Runs a program on random inputs, and prints its faults and the values at its probes.
 * A run that would break an assumption of the product just ends. */
#define RUNTIME
#include "words.h"
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>

enum { RUNS = 3000, STEPS = 6000, LINES = 2000, OBJECTS = 400, LARGEST = 8192, WINDOW = 4 * LARGEST, VALUES = 64 };
enum { NULL_USE, BESIDE_NULL, OUTSIDE, AFTER_FREE, FREED_TWICE, UNINITIALISED, BY_ZERO, KINDS };
static const char *const kinds[] = {"null_dereference", "null_dereference,mem_access", "mem_access", "use_after_free",
                                    "double_free", "initialization", "division_by_zero"};

typedef struct { long size; int is_dead; char bytes[WINDOW], is_set[WINDOW]; } Object;
static Object objects[OBJECTS];
static int run, object_count, steps, patience, stickiness;
static char faults[LINES][KINDS];
static struct { long long least, most, values[VALUES]; int count; } seen[LINES];
static jmp_buf run_ended;
int program(void);

static void end_run(void) { longjmp(run_ended, 1); }
static void fail(int line, int kind) { faults[line][kind] = 1, end_run(); }
void step(void) { if (++steps > STEPS) end_run(); }
int more(int line) { return (line * 7 + stickiness) % 3 ? rand() % patience != 0 : rand() % 2; }

int INPUT(int low, int high) {
  long long span = (long long)high - low + 1;
  if (span <= 0) end_run();
  int near = rand() % 3 % span;
  switch (rand() % 8 < stickiness % 8 ? stickiness % 3 : rand() % 5) {
    case 0: return low + near;
    case 1: return high - near;
    default: return low + (rand() * 65536LL + rand()) % span;
  }
}

void observe(int line, long long value) {
  if (!seen[line].count || value < seen[line].least) seen[line].least = value;
  if (!seen[line].count || value > seen[line].most) seen[line].most = value;
  for (int i = 0; i < seen[line].count; i++)
    if (seen[line].values[i] == value) return;
  if (seen[line].count < VALUES) seen[line].values[seen[line].count++] = value;
}

void check_divisor(int line, long long dividend, long long divisor) {
  if (!divisor) fail(line, BY_ZERO);
  if (divisor == -1 && (dividend == INT32_MIN || dividend == INT64_MIN)) end_run();
}

static char *start(Object *each) { return each->bytes + LARGEST; }
static char *shadow(void *pointer) { return (char *)pointer + WINDOW; }

static Object *find(void *pointer) {
  size_t index = ((uintptr_t)pointer - (uintptr_t)objects) / sizeof *objects;
  return index < OBJECTS ? objects + index : NULL;
}

void *object(long size, int is_zeroed) {
  if (size < 0 || size > LARGEST || object_count == OBJECTS) end_run();
  Object *made = &objects[object_count++];
  made->size = size, made->is_dead = 0;
  memset(start(made), is_zeroed ? 0 : rand(), size);
  memset(shadow(start(made)), is_zeroed, size);
  return start(made);
}

void *allocate(long size, int is_zeroed) { return rand() % 60 ? object(size, is_zeroed) : NULL; }

void *moved(void *pointer, long by) {
  long offset = (uintptr_t)pointer - (find(pointer) ? (uintptr_t)start(find(pointer)) : 0) + by;
  if (offset < (find(pointer) ? -LARGEST : 0) || offset > LARGEST / 4) end_run();
  return (void *)((uintptr_t)pointer + by);
}

int distance(void *to, void *from) {
  if (find(to) != find(from)) end_run();
  return (uintptr_t)to - (uintptr_t)from;
}

void *reach(int line, void *pointer, long offset, long size, int use) {
  Object *found = find(pointer);
  if (!size) return pointer;
  if (labs(offset) > 1 << 24 || labs(size) > 1 << 24) end_run();
  if (!found) fail(line, pointer ? BESIDE_NULL : NULL_USE);
  char *first = (char *)pointer + offset;
  int is_inside = size > 0 && start(found) <= first && first + size <= start(found) + found->size;
  if (found->is_dead && !is_inside) end_run();
  if (found->is_dead || !is_inside) fail(line, is_inside ? AFTER_FREE : OUTSIDE);
  if (use == WRITES) memset(shadow(first), 1, size);
  if (use <= READS_POINTER && memchr(shadow(first), 0, size)) {
    faults[line][UNINITIALISED] = 1;
    if (use == READS_POINTER) end_run();
  }
  return first;
}

void release(int line, void *pointer) {
  Object *found = find(pointer);
  if (!pointer) return;
  if (!found || pointer != start(found)) end_run();
  if (found->is_dead) fail(line, FREED_TWICE);
  found->is_dead = 1;
}

void move(int line, void *to, void *from, long size) {
  if (!size) return;
  if (!find(to) || find(to)->is_dead) end_run();
  reach(line, from, 0, size, ONLY_CHECKS);
  memmove(reach(line, to, 0, size, ONLY_CHECKS), from, size);
  memmove(shadow(to), shadow(from), size);
}

void *reallocate(int line, void *old, long size) {
  if (size <= 0 || !find(old) || find(old)->is_dead) end_run();
  void *new = allocate(size, 0);
  if (new) move(line, new, old, size < find(old)->size ? size : find(old)->size), release(line, old);
  return new;
}

int length(int line, char *text) {
  int count = 0;
  while (*(char *)reach(line, text, count, 1, READS)) count++;
  return count;
}

void copy_text(int line, char *to, char *from, int appends) {
  if (find(to) == find(from) || !find(to) || find(to)->is_dead || !find(from) || find(from)->is_dead) end_run();
  int at = appends ? length(line, to) : 0, size = length(line, from) + 1;
  memcpy(reach(line, to, at, size, WRITES), from, size);
}

void touch(void *pointer) {
  Object *found = find(pointer);
  if (!found || found->is_dead || !found->size) end_run();
  start(found)[INPUT(0, found->size - 1)] = rand();
}

int main(void) {
  for (run = 0; run < RUNS; run++) {
    object_count = steps = 0;
    patience = (int[]){2, 4, 12, 60, 400}[run % 5], stickiness = rand() % 24;
    if (!setjmp(run_ended)) program();
  }
  for (int line = 0; line < LINES; line++) {
    for (int kind = 0; kind < KINDS; kind++)
      if (faults[line][kind]) printf("fault %d %s\n", line, kinds[kind]);
    for (int i = 0; i < seen[line].count; i++) printf("value %d %lld\n", line, seen[line].values[i]);
    if (seen[line].count) printf("value %d %lld\nvalue %d %lld\n", line, seen[line].least, line, seen[line].most);
  }
}
