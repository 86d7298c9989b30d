#include "show.h"
#include <alloca.h>
#include <stdlib.h>

static int counter, order;
int exported = 3;
static _Thread_local int per_thread = 4;
static int next(void) { return ++counter; }
static int twice(int x) { return 2 * x; }
static int square(int x) { return x * x; }
int renamed(int) __attribute__((alias("square")));
static int (*const table[])(int) = {twice, square};
static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
static void cleaned(int *value) { show(*value); }

__attribute__((constructor(200))) static void second(void) { order = order * 10 + 2; }
__attribute__((constructor(101))) static void first(void) { order = order * 10 + 1; }
__attribute__((destructor)) static void last(void) { show(-1); }
static void at_exit(void) { show(-2); }

static int classify(int64_t n) {
  int result = 0;
  switch (n) {
    case -3: case -2: case -1: case 0: result = 1;
    case 2: result += 2; break;
    default: result = 9;
    case 5 ... 7: result += 10; break;
    case 100 ... 1000: return 4;
    case INT64_MIN: case INT64_MAX: return 5;
  }
  switch ((uint8_t)n) { case 127: case 128: case 255: result += 100; }
  return result;
}

static int interpret(const int8_t *code) {
  static void *const labels[] = {&&add, &&negate, &&done};
  int value = 0;
  goto *labels[*code++];
add: value += 5; goto *labels[*code++];
negate: value = -value; goto *labels[*code++];
done: return value;
}

static int scopes(int n) {
  for (int i = 0; i < 6; i++) {
    int cells[2] __attribute__((aligned(16))) = {i, n};
    __attribute__((cleanup(cleaned))) int guard = cells[0] * 10;
    if (i == 1) continue;
    if (i == n) break;
    if (i + n == 9) return -i;
    if (n == 0 || (i > 3 && n > 6)) goto out;
  }
  n += 100;
out:
  return n;
}

static int variable_arrays(int n) {
  int sum = 0, *kept[3];
  for (int round = 0; round < 3; round++) *(kept[round] = alloca(sizeof(int))) = round;
  for (int rows = 1; rows < n; rows++) {
    int32_t matrix[rows][n];
    for (int i = 0; i < rows; i++)
      for (int j = 0; j < n; j++) matrix[i][j] = i * j;
    sum += matrix[rows - 1][n - 1] + sizeof matrix;
  }
  return sum + *kept[0] + *kept[2];
}

static void copy_by_fours(int count) {
  int n = (count + 3) / 4;
  switch (count % 4) {
    case 0: do { show(n);
    case 3: show(3);
    case 2: show(2);
    case 1: show(1); } while (--n > 0);
  }
}

int main(void) {
  atexit(at_exit);
  show(order), show(per_thread++), show(per_thread), show(renamed(5)), show(fibonacci(9));
  for (int i = -5; i < 9; i++) show(classify(i)), show(classify(i * 64)), show(scopes(i)), show(table[i & 1](i));
  show(classify(INT64_MIN)), show(interpret((int8_t[]){0, 0, 1, 0, 2})), show(variable_arrays(4));
  copy_by_fours(6);
  int a = 1, b = 2, old = counter, *p = &exported;
  next();
  show(old), show(counter++), show(counter), show(a++ + b--), show(a = b = 7), show((*p)++), show(exported);
  for (int i = 0, t; i < 4 && (a > 0 || next()); i++) t = a, a = b - 9, b = t, show(a ?: b), show(a > 0 && (b || next()));
  show(({ int t = a; a = 50; t; })), show(a), show(a > 3 ? b++ : b--), show(b);
  do { static int calls = 5; show(calls++); } while (next() % 3 && a);
  int *heap = calloc(4, sizeof *heap);
  void (*release)(void *) = free;
  show(heap[3]), release(heap);
  exit(0);
}
