/* Integer arithmetic, bits and byte order. Targets are little-endian. */
#include "model.h"

typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;

int abs(int value) { return __triage_select_int(value < 0, -value, value); }
long long llabs(long long value) { return __triage_select_long(value < 0, -value, value); }
long labs(long value) { return llabs(value); }
long long imaxabs(long long value) { return llabs(value); }

#define DIVIDE(type)                                             \
  if (!divisor) __triage_cut("a division by zero inside libc"); \
  return (type){dividend / divisor, dividend % divisor}

div_t div(int dividend, int divisor) { DIVIDE(div_t); }
ldiv_t ldiv(long dividend, long divisor) { DIVIDE(ldiv_t); }
lldiv_t lldiv(long long dividend, long long divisor) { DIVIDE(lldiv_t); }

int ffsll(long long value) { return __triage_select_int(value != 0, __builtin_ctzll(value | 1ull << 63) + 1, 0); }
int ffsl(long value) { return ffsll(value); }
int ffs(int value) { return ffsll(value); }

unsigned short htons(unsigned short value) { return __builtin_bswap16(value); }
unsigned short ntohs(unsigned short value) { return __builtin_bswap16(value); }
unsigned htonl(unsigned value) { return __builtin_bswap32(value); }
unsigned ntohl(unsigned value) { return __builtin_bswap32(value); }
