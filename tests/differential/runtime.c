/* Runs one guarded program on every input, and prints its faults and the values at its probes.
 *
 * Inputs are enumerated by running again with the next sequence of choices. An endless loop is searched breadth
 * first: a run jumps to a queued state at its first `loop_head`, and queues the state at its second one. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINES = 1000, PROBES = 4, VALUES = 256, KINDS = 4, CHOICES = 4096, OBJECTS = 4096, STATE_BYTES = 256 };
enum { STATES = 30000, SLOTS = 4 * STATES, RUNS = 1000000, GAP = 64 };

typedef struct { void (*track_globals)(void); int (*main)(void); } Program;
extern const Program programs[];

typedef struct { char *start; size_t size; int is_dead; } Object;
typedef struct { char bytes[STATE_BYTES]; int steps, iterations, total; } State;
typedef struct { int value, high; } Choice;

static jmp_buf run_ended;
static Choice choices[CHOICES], way_in[CHOICES];
static int chosen, choice_count, way_in_length, runs;
static Object tracked[64], heap[OBJECTS];
static int tracked_count, heap_count;
static _Alignas(16) char arena[1 << 20];
static size_t arena_used;
static State states[STATES], *slots[SLOTS], *resumed;
static int state_count, steps, iterations, total;
static struct { const char *kind; int iterations, total; } faults[LINES][KINDS];
static struct { int value, count; } seen[LINES * PROBES][VALUES];

static void give_up(void) {
  puts("incomplete");
  exit(0);
}

void end_run(void) { longjmp(run_ended, 1); }

int choose(int low, int high) {
  if (chosen == CHOICES) give_up();
  if (chosen == choice_count) choices[choice_count++] = (Choice){low, high};
  return choices[chosen++].value;
}

void observe(int line, int probe, int value) {
  probe += line * PROBES;
  for (int i = 0; i < VALUES; i++)
    if (!seen[probe][i].count || seen[probe][i].value == value) {
      seen[probe][i].value = value;
      seen[probe][i].count++;
      return;
    }
}

void iteration(int count) {
  total++;
  if (count > iterations) iterations = count;
}

void note_fault(int line, const char *kind) {
  int i = 0;
  while (faults[line][i].kind && strcmp(faults[line][i].kind, kind)) i++;
  if (!faults[line][i].kind || iterations < faults[line][i].iterations) faults[line][i].iterations = iterations;
  if (!faults[line][i].kind || total < faults[line][i].total) faults[line][i].total = total;
  faults[line][i].kind = kind;
}

static void fail(int line, const char *kind) {
  note_fault(line, kind);
  end_run();
}

void track(void *start, size_t size) { tracked[tracked_count++] = (Object){start, size, 0}; }

static void *new_object(size_t size, int is_dead) {
  if (heap_count == OBJECTS || arena_used + size + GAP > sizeof arena) give_up();
  heap[heap_count] = (Object){memset(arena + arena_used, 0, size), size, is_dead};
  arena_used += (size / GAP + 1) * GAP;
  return heap[heap_count++].start;
}

void *allocate(size_t size) { return choose(0, 1) ? NULL : new_object(size, 0); }
void *dead_object(void) { return new_object(sizeof(int), 1); }

static Object *find(Object *objects, int count, const char *pointer) {
  for (Object *object = objects; object < objects + count; object++)
    if ((size_t)pointer - (size_t)object->start < object->size) return object;
  return NULL;
}

void release(int line, void *pointer) {
  if (!pointer) return;
  Object *object = find(heap, heap_count, pointer);
  if (object->is_dead) fail(line, "double_free");
  object->is_dead = 1;
}

/* `base` is null or inside an object. An object that is not known here is a live scalar. */
void check_access(int line, const void *base, long offset, size_t size) {
  if (!size) return;
  if (!base) fail(line, "null_dereference");
  Object *object = find(heap, heap_count, base);
  if (!object) object = find(tracked, tracked_count, base);
  if (!object) return;
  if (object->is_dead) fail(line, "use_after_free");
  offset += (const char *)base - object->start;
  if (offset < 0 || size > object->size || offset + size > object->size) fail(line, "mem_access");
}

static void save(State *state) {
  char *next = memset(state->bytes, 0, STATE_BYTES);
  for (Object *object = tracked; object < tracked + tracked_count; next += object++->size) {
    if (next + object->size > state->bytes + STATE_BYTES) abort();
    memcpy(next, object->start, object->size);
  }
  state->steps = steps;
  state->iterations = iterations;
  state->total = total;
}

static void restore(const State *state) {
  const char *next = state->bytes;
  for (Object *object = tracked; object < tracked + tracked_count; next += object++->size)
    memcpy(object->start, next, object->size);
  steps = state->steps;
  iterations = state->iterations;
  total = state->total;
}

void loop_head(void) {
  if (resumed && !steps) {
    restore(resumed);
    iteration(++steps);
    return;
  }
  if (!state_count) memcpy(way_in, choices, (way_in_length = chosen) * sizeof *choices);
  if (state_count == STATES) give_up();
  State *state = &states[state_count];
  save(state);
  unsigned slot = 0;
  for (int i = 0; i < STATE_BYTES; i++) slot = slot * 1000003 + state->bytes[i];
  for (slot %= SLOTS; slots[slot]; slot = (slot + 1) % SLOTS)
    if (!memcmp(slots[slot]->bytes, state->bytes, STATE_BYTES)) end_run();
  slots[slot] = &states[state_count++];
  end_run();
}

static void run(const Program *program, const State *start) {
  if (++runs > RUNS) give_up();
  chosen = tracked_count = heap_count = arena_used = 0;
  program->track_globals();
  restore(start);
  if (!setjmp(run_ended)) program->main();
}

static void run_every_input(const Program *program, const State *start, int fixed) {
  memcpy(choices, way_in, (choice_count = fixed) * sizeof *choices);
  do {
    run(program, start);
    while (choice_count > fixed && choices[choice_count - 1].value++ == choices[choice_count - 1].high) choice_count--;
  } while (choice_count > fixed);
}

int main(int argc, char **argv) {
  const Program *program = &programs[atoi(argv[argc - 1])];
  State start;
  program->track_globals();
  save(&start);
  run_every_input(program, &start, 0);
  for (resumed = states; resumed < states + state_count; resumed++) run_every_input(program, &start, way_in_length);
  for (int line = 0; line < LINES; line++)
    for (int i = 0; i < KINDS && faults[line][i].kind; i++)
      printf("fault %d %s %d %d\n", line, faults[line][i].kind, faults[line][i].iterations, faults[line][i].total);
  for (int probe = 0; probe < LINES * PROBES; probe++)
    for (int i = 0; i < VALUES && seen[probe][i].count; i++)
      printf("value %d %d %d %d\n", probe / PROBES, probe % PROBES, seen[probe][i].value, seen[probe][i].count);
}
