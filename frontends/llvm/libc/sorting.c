/* qsort and bsearch. The sort is stable, as glibc's is, and inserts by halving to compare little. */
#include "model.h"

typedef int comparison(const void *, const void *);
typedef int comparison_in_context(const void *, const void *, void *);

static void sort(char *base, size_t count, size_t size, comparison *plain, comparison_in_context *other, void *data) {
  if (count < 2) return;
  __triage_readable(base, count * size);
  char held[size];
  for (size_t sorted = 1; sorted < count; sorted++) {
    char *next = base + sorted * size;
    size_t low = 0, high = sorted;
    while (low < high) {
      size_t middle = low + (high - low) / 2;
      char *earlier = base + middle * size;
      if ((other ? other(earlier, next, data) : plain(earlier, next)) > 0) high = middle;
      else low = middle + 1;
    }
    memcpy(held, next, size);
    memmove(base + (low + 1) * size, base + low * size, (sorted - low) * size);
    memcpy(base + low * size, held, size);
  }
}

void qsort(void *base, size_t count, size_t size, comparison *compare) { sort(base, count, size, compare, NULL, NULL); }

void qsort_r(void *base, size_t count, size_t size, comparison_in_context *compare, void *context) {
  sort(base, count, size, NULL, compare, context);
}

void *bsearch(const void *key, const void *base, size_t count, size_t size, comparison *compare) {
  size_t low = 0, high = count;
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    char *element = (char *)base + middle * size;
    int order = compare(key, element);
    if (order == 0) return element;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return NULL;
}
