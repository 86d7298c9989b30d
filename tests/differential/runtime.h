/* What a guarded program calls instead of libc and the verifier's functions. */
typedef __SIZE_TYPE__ size_t;

int choose(int low, int high);
void observe(int line, int probe, int value);
void note_fault(int line, const char *kind);
void end_run(void) __attribute__((noreturn));
void iteration(int count);
void track(void *start, size_t size);
void loop_head(void);
void *allocate(size_t size);
void *dead_object(void);
void release(int line, void *pointer);
void check_access(int line, const void *base, long offset, size_t size);
void *memset(void *, int, size_t);
void *memmove(void *, const void *, size_t);

#define REQUIRE(condition, kind) do { if (!(condition)) { note_fault(__LINE__, kind); end_run(); } } while (0)
#define ACCESS(base, offset, size) check_access(__LINE__, base, offset, size)
#define TRACK(object) track(&(object), sizeof(object))
#define assert(condition) REQUIRE(condition, "assertion")
#define __VERIFIER_assume(condition) do { if (!(condition)) end_run(); } while (0)
#define exit(status) end_run()
#define malloc(size) allocate(size)
#define calloc(count, size) allocate((count) * (size))
#define free(pointer) release(__LINE__, pointer)
#define memcpy memmove
