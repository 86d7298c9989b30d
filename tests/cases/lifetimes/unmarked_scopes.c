// Clang marks no lifetime for these, and they end with their scopes all the same.
#include <setjmp.h>
extern int __VERIFIER_nondet_int(void);
#define ANY __VERIFIER_nondet_int()

static int at_head_of_switch(void) {
  int zero = 0, *p = &zero;
  switch (ANY) {
    int cell;
  case 1:
    p = &cell;
    *p = 1; // alarm: use_after_free -> refuted
  case 2:
    cell = 2;
    zero = *p; // alarm: use_after_free -> refuted
  }
  return *p; // alarm: use_after_free -> confirmed
}

static int after_label(void) {
  int *p = 0, turns = 0;
  {
  again:
    if (p) turns += *p; // alarm: use_after_free -> refuted
    int late = 1;
    p = &late;
    if (turns < 2) goto again;
    if (ANY) goto out;
    return 0;
  }
out:
  return *p; // alarm: use_after_free -> confirmed
}

static int jumped_over(void) {
  int *p;
  {
    goto in;
    int cell;
  in:
    p = &cell;
    *p = 1; // alarm: use_after_free -> refuted
  }
  return *p; // alarm: use_after_free -> confirmed|possible
}

static int literal_in_branch(void) {
  int *kept = (int[]){1, 2}, *p = kept;
  if (ANY) p = &(int){3};
  for (int i = 0; i < 2; i++) kept[i]++; // alarm: use_after_free -> refuted
  return *p; // alarm: use_after_free -> confirmed
}

static int literal_of_last_turn(void) {
  int *p = 0, sum = 0;
  for (int i = 0; i < 2; i++) {
    if (p) sum += *p; // alarm: use_after_free -> confirmed
    p = &(int){i};
    sum += *p; // alarm: use_after_free -> refuted
  }
  return sum;
}

static int literal_without_braces(void) {
  int *p = 0, turns = 0;
  while (turns < 1) turns += *(p = &(int){1}); // alarm: use_after_free -> refuted
  if (ANY) return *p; // alarm: use_after_free -> confirmed
  do p = &(int){1}; while (0);
  return *p; // alarm: use_after_free -> confirmed
}

static int literal_in_test_of_loop(void) {
  int *p;
  do {
    p = &(int){0};
  } while (*p); // alarm: use_after_free -> confirmed
  return 0;
}

static int value_of_last_turn(void) {
  int sum = 0;
  for (int i = 0; i < 2; i++)
    switch (i) {
    case 0:;
      int value = 1;
      sum += value; // alarm: initialization -> refuted
      break;
    default:
      sum += value; // alarm: initialization -> confirmed
    }
  return sum;
}

static jmp_buf back;
static int *saved;

static int left_by_longjmp(void) {
  int outer = 0, *p = &outer;
  if (!setjmp(back)) {
    int inner = 1;
    saved = &inner;
    longjmp(back, 1);
  }
  *p = 1; // alarm: use_after_free -> refuted
  return *saved; // alarm: use_after_free -> confirmed
}

static int read_cell(int **cell) {
  return **cell; // alarm: use_after_free -> refuted
}

static int cleaned_up_in_scope(void) {
  {
    if (ANY) goto start;
  start:;
    int cell = 1;
    __attribute__((cleanup(read_cell))) int *p = &cell;
  }
  return 0;
}

int main(void) {
  switch (ANY) {
  case 0: return at_head_of_switch();
  case 1: return after_label();
  case 2: return jumped_over();
  case 3: return literal_in_branch();
  case 4: return literal_of_last_turn();
  case 5: return literal_without_braces();
  case 6: return value_of_last_turn();
  case 7: return cleaned_up_in_scope();
  case 8: return literal_in_test_of_loop();
  default: return left_by_longjmp();
  }
}
