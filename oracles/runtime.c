/* Linked into a project's programs, with --wrap for each allocator. The environment says what it does:
 *   ORACLE_VALGRIND     run the program again under Valgrind, with this prefix for the log
 *   ORACLE_ALLOCATIONS  list in this file the first allocation of each call stack: its number, then its frames
 *   ORACLE_FAIL         make the allocation of this number fail
 */
#define _GNU_SOURCE
#include <errno.h>
#include <execinfo.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { OWN_FRAMES = 3, DEPTH = OWN_FRAMES + 5, BUCKETS = 1 << 16 };

void __sanitizer_symbolize_pc(void *, const char *, char *, size_t) __attribute__((weak));

static const char *listing;
static long failing, allocations;

/* Wrapping the test command instead would run its shells and tools under Valgrind too. */
static void restart_under_valgrind(int argc, char **argv, const char *prefix) {
    char log[4096], program[4096] = {0};
    char *words[argc + 7], **word = words;
    snprintf(log, sizeof log, "--log-file=%s.%%p", prefix);
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        _exit(127);
    *word++ = "valgrind";
    *word++ = "--quiet";
    *word++ = "--fullpath-after=";
    *word++ = "--read-inline-info=no";
    *word++ = "--vgdb=no";
    *word++ = log;
    *word++ = program;
    for (int i = 1; i <= argc; i++)
        *word++ = argv[i];
    unsetenv("ORACLE_VALGRIND");
    execvp(words[0], words);
    _exit(127);
}

__attribute__((constructor)) static void start(int argc, char **argv) {
    const char *prefix = getenv("ORACLE_VALGRIND"), *number = getenv("ORACLE_FAIL");
    if (prefix)
        restart_under_valgrind(argc, argv, prefix);
    listing = getenv("ORACLE_ALLOCATIONS");
    failing = number ? atol(number) : 0;
}

static void list(long number) {
    static char seen[BUCKETS];
    void *frames[DEPTH];
    int depth = backtrace(frames, DEPTH);
    uintptr_t hash = 0;
    /* Only an address's place in its page is the same in every run. */
    for (int i = 0; i < depth; i++)
        hash = (hash * 8191 + (uintptr_t)frames[i] % 4096) % (BUCKETS - 15);
    FILE *file = seen[hash] ? NULL : fopen(listing, "a");
    if (!file)
        return;
    seen[hash] = 1;
    fprintf(file, "%ld", number);
    for (int i = 0; i < depth; i++) {
        char place[4096];
        __sanitizer_symbolize_pc(frames[i], "%s:%l", place, sizeof place);
        fprintf(file, "\t%s", place);
    }
    fputc('\n', file);
    fclose(file);
}

static int fails(void) {
    long number = __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED);
    if (listing && __sanitizer_symbolize_pc)
        list(number);
    if (number == failing)
        errno = ENOMEM;
    return number == failing;
}

#define WRAP(name, parameters, arguments) \
    void *__real_##name parameters;       \
    void *__wrap_##name parameters { return fails() ? NULL : __real_##name arguments; }

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *block, size_t size), (block, size))
WRAP(strdup, (const char *text), (text))
WRAP(strndup, (const char *text, size_t size), (text, size))
