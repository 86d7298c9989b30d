/* Allocation beyond malloc, calloc and free. */
#include "model.h"

static void *out_of_memory(void) {
  __triage_errno = ENOMEM;
  return NULL;
}

/* The block always moves, so any later use of the old pointer is a fault. */
void *realloc(void *old, size_t size) {
  if (old && !size) {
    free(old);
    return NULL;
  }
  void *moved = malloc(size);
  if (!moved) return out_of_memory();
  if (old) {
    size_t had = __triage_measure(old);
    memcpy(moved, old, __triage_select_size(had < size, had, size));
    free(old);
  }
  return moved;
}

void *reallocarray(void *old, size_t count, size_t each) {
  size_t size;
  return __builtin_mul_overflow(count, each, &size) ? out_of_memory() : realloc(old, size);
}

void *memalign(size_t alignment, size_t size) {
  void *block = malloc(size);
  if (!block) return out_of_memory();
  if ((size_t)block & (alignment - 1)) __triage_cut("an allocation with this alignment");
  return block;
}

void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void **result, size_t alignment, size_t size) {
  if ((alignment < sizeof(void *)) | ((alignment & (alignment - 1)) != 0)) return EINVAL;
  void *block = memalign(alignment, size);
  if (!block) return ENOMEM;
  *result = block;
  return 0;
}
