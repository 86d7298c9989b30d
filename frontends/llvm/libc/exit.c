/* The functions that run when the program ends, and C++'s guards for static locals. */
#include "model.h"

struct handler {
  void (*plain)(void);
  void (*destructor)(void *);
  void *object;
  struct handler *next;
};
static struct handler *handlers;

static int add_handler(void (*plain)(void), void (*destructor)(void *), void *object) {
  struct handler *added = __triage_allocate(sizeof *added);
  added->plain = plain;
  added->destructor = destructor;
  added->object = object;
  added->next = handlers;
  handlers = added;
  return 0;
}

int atexit(void (*function)(void)) { return add_handler(function, NULL, NULL); }

int __cxa_atexit(void (*destructor)(void *), void *object, void *library) {
  return add_handler(NULL, destructor, object);
}

void __triage_run_exit_handlers(void) {
  while (handlers) {
    struct handler *last = handlers;
    handlers = last->next;
    if (last->destructor) last->destructor(last->object);
    else last->plain();
  }
}

int __cxa_guard_acquire(char *guard) { return !*guard; }

void __cxa_guard_release(char *guard) { *guard = 1; }
