#include "show.h"
#include <stddef.h>
#include <string.h>

struct bits { unsigned a : 3; int b : 5; unsigned : 0; uint64_t c : 40; _Bool d : 1; int e : 17; };
struct __attribute__((packed)) packed { int8_t a; int32_t b; int16_t c : 9; int64_t d; };
union pun { uint32_t word; uint8_t bytes[4]; float real; struct { uint16_t low, high; }; };
struct three { int8_t a, b, c; };
struct padded { int8_t a; int32_t b; };
struct mixed { float x, y; double z; };
struct twelve { int32_t a, b, c; };
struct large { int64_t cells[9]; const char *name; };
struct node { int value; struct node *next; };
struct flexible { int length; int16_t items[]; };

static struct bits first = {5, -7, 0xfedcba9876, 1, -4000};
static struct packed tight[2] = {{1, -2, -200, 4}, [1].d = -9};
static union pun constant = {.bytes = {1, 2, 3}};
static struct node ring[3] = {{1, &ring[1]}, {2, ring + 2}, {3, ring}};
static const char *const words[] = {"ze\0ro", "o\"n\\e\n", "two" + 1};
static int grid[3][40] = {{1, -2}, [2] = {[39] = 8}};
static int *middle = &grid[2][39];
static struct flexible flexible = {3, {4, -5, 6}};
static const uint16_t text[] = u"hé";
static uintptr_t as_number = (uintptr_t)&grid[0][1];

#define BY_VALUE(name, field) \
  static struct name bump_##name(struct name value, int by) { value.field += by; return value; }
BY_VALUE(three, c) BY_VALUE(padded, b) BY_VALUE(mixed, y) BY_VALUE(twelve, c) BY_VALUE(large, cells[8]) BY_VALUE(bits, b)

static union pun swap(union pun value) { return (union pun){.low = value.high, .high = value.low}; }
static void show_bits(struct bits s) { show(s.a), show(s.b), show(s.c), show(s.d), show(s.e); }

int main(void) {
  struct bits local;
  local.a = 9, local.b = 17, local.c = -1, local.d = 4, local.e = 70000;
  local.a++, local.b -= 20, local.c >>= 3;
  show_bits(local), show_bits(first), show_bits(bump_bits(first, 3));
  tight[1].c = tight[0].c * 2;
  show(tight[0].b), show(tight[1].c), show(tight[1].d), show(offsetof(struct packed, d));
  union pun pun = {.real = 1.5f};
  show(pun.word), show(pun.bytes[3]), show(swap(pun).word), show(constant.word);
  struct three three = {1, 2, 3};
  struct padded padded;
  padded.a = 1, padded.b = 2;
  struct large large = {{1, [8] = 5}, "name"}, copy = bump_large(large, 2);
  show(bump_three(three, 4).c), show(three.c), show(bump_padded(bump_padded(padded, 1), 2).b);
  show(bump_mixed((struct mixed){1, 2, 3}, 4).y), show(bump_twelve((struct twelve){1, 2, 3}, 4).c);
  show(large.cells[8]), show(copy.cells[8]), show(copy.name[1]);
  struct node *node = ring;
  for (int i = 0; i < 5; i++) show((node = node->next)->value);
  show(node - ring), show(words[0][3]), show(words[1][3]), show(*words[2]), show(*middle), show(grid[0][1]);
  show(flexible.items[1]), show(text[1]), show(*(int *)as_number);
  char buffer[12] = "abcdef";
  memmove(buffer + 1, buffer, 6), memset(buffer + 8, 300, 2), memcpy(&pun, buffer + 5, 4);
  show(pun.word);
}
