/* qsort and bsearch. The sort compares the pairs that glibc's merge sort does, in the same order. */
#include "model.h"

typedef int comparison(const void *, const void *);
typedef int comparison_in_context(const void *, const void *, void *);

/* Of the range that halving [0, count) again and again splits at `middle`. */
static void find_ends(size_t count, size_t middle, size_t *low, size_t *high) {
  *low = 0, *high = count;
  for (size_t half; (half = *low + (*high - *low) / 2) != middle;) *(middle < half ? high : low) = half;
}

/* In place and with no recursion, which the proofs would not follow. */
static void sort(char *base, size_t count, size_t size, comparison *plain, comparison_in_context *other, void *data) {
  if (count < 2) return;
  __triage_readable(base, count * size);
  char held[size];
  for (size_t end = 2; end <= count; end++)
    for (size_t middle = end - 1, low, high; middle > 0 && middle < end; middle = low) {
      find_ends(count, middle, &low, &high);
      if (high != end) break;
      for (size_t left = low, right = middle; left < right && right < end; left++) {
        char *first = base + left * size, *second = base + right * size;
        if ((other ? other(first, second, data) : plain(first, second)) <= 0) continue;
        memcpy(held, second, size);
        memmove(first + size, first, (right++ - left) * size);
        memcpy(first, held, size);
      }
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
