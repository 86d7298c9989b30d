
/* libc, where the witness says what it does. The linker's --wrap sends the program's calls here. */

static int fails(const char *name, int error) {
  long long given = take(name, 0)->integer;
  if (given) errno = error ? error : (int)given;
  return given != 0;
}

static int is_out_of_memory(void) { return fails("allocation", ENOMEM); }

char *__real_strdup(const char *), *__real_strndup(const char *, size_t);
void *__real_aligned_alloc(size_t, size_t);
void *__wrap_malloc(size_t size) { return is_out_of_memory() ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return is_out_of_memory() ? NULL : __real_calloc(count, size); }
char *__wrap_strdup(const char *text) { return is_out_of_memory() ? NULL : __real_strdup(text); }
char *__wrap_strndup(const char *text, size_t most) { return is_out_of_memory() ? NULL : __real_strndup(text, most); }
void *__wrap_aligned_alloc(size_t to, size_t size) { return is_out_of_memory() ? NULL : __real_aligned_alloc(to, size); }
void *__wrap_realloc(void *old, size_t size) {
  return (size || !old) && is_out_of_memory() ? NULL : __real_realloc(old, size);
}

long __wrap_rand(void) { return take("rand", 0)->integer; }
long __wrap_random(void) { return take("random", 0)->integer; }
long __wrap_clock(void) { return take("clock", 0)->integer; }
long __wrap_getpid(void) { return take("getpid", 0)->integer; }
long __wrap_isatty(void) { return take("isatty", 0)->integer; }
long __wrap_time(long *copy) {
  long now = take("time", 0)->integer;
  return copy ? *copy = now : now;
}

/* A string in an object of exactly its size, so that reading past its end is seen. */
static char *exact_copy(const char *text, size_t size) {
  char *copy = __real_calloc(size + 1, 1);
  return memcpy(copy, text, size);
}

char *__wrap_getenv(const char *name) {
  for (const char *const *pair = witness.environment; *pair; pair += 2)
    if (!strcmp(pair[0], name)) return exact_copy(pair[1], strlen(pair[1]));
  return NULL;
}

/* A witness's file is a nameless temporary one, whatever path the program asks for. */
static int temporary(struct bytes contents) {
  FILE *stream = tmpfile();
  if (!stream) fail("setup", "no temporary file could be made");
  fwrite(contents.data, 1, contents.size, stream);
  rewind(stream);
  return fileno(stream);
}

static int open_next(const char *path) {
  static size_t opened;
  volatile size_t length UNUSED = strlen(path);
  struct file file = opened < witness.file_count ? witness.files[opened++] : (struct file){0, {"", 0}};
  if (file.error) errno = file.error;
  return file.error ? -1 : temporary(file.contents);
}

FILE *__wrap_fopen(const char *path, const char *mode) {
  int descriptor = open_next(path);
  return descriptor < 0 ? NULL : fdopen(descriptor, mode);
}
FILE *__wrap_fopen64(const char *path, const char *mode) { return __wrap_fopen(path, mode); }
int __wrap_open(const char *path) { return open_next(path); }
int __wrap_open64(const char *path) { return open_next(path); }

/* The start */

__attribute__((constructor(101))) static void prepare(void) {
  int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
  /* AddressSanitizer, where there is one, says more about a bad address. */
  for (int index = __asan_get_report_description ? 2 : 0; index < 6; index++) signal(signals[index], on_signal);
  int descriptor = temporary(witness.standard_input);
  dup2(descriptor, 0);
  close(descriptor);
}

int __wrap_main(void) {
  char **arguments = __real_calloc(witness.argument_count + 1, sizeof *arguments);
  for (int index = 0; index < witness.argument_count; index++)
    arguments[index] = exact_copy(witness.arguments[index].data, witness.arguments[index].size);
  call_entry_points(witness.argument_count, arguments);
  return 0;
}

/* ---- This witness ---- */
