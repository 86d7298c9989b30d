"""A leak alarm is refuted only once its resource is known to be a heap block that is lost nowhere."""

PRELUDE = """\
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);
#define ANY __VERIFIER_nondet_int()
struct pair { char *a, *b; };
static jmp_buf back;
static char *arena, *last;
static char *wrapped(void) { return malloc(1); }
static char *from_pool(void) { return (arena = arena ? arena : malloc(64)) ? arena + 8 : 0; }
static char *registered(void) { char *made = malloc(1); return last = made; }
static struct pair *pair(void) { struct pair *p = malloc(sizeof *p); if (p) p->a = strdup(""); return p; }
static void finish(void) { exit(0); }
"""
WRAPPED, PAIR = (PRELUDE[: PRELUDE.index(f"*{name}(")].count("\n") + 1 for name in ("wrapped", "pair"))


def step(line, column, text):
    place = {"artifactLocation": {"uri": "main.c"}, "region": {"startLine": line, "startColumn": column}}
    return {"location": {"physicalLocation": place, "message": {"text": text}}}


def verdicts(project, bodies, rule, tool, text, steps=None):
    """Each body is a function's, with the alarm after its `@`. The trace puts the allocation at `$`."""
    lines, alarms = PRELUDE.splitlines(), []
    for number, body in enumerate(bodies):
        before, after = f"static void f{number}(void) {{ {body}".split("@")
        lines += [before.replace("$", ""), after]
        alarms.append(project.alarm(rule, len(lines), text=text))
        if steps:
            trace = [*steps(len(lines) - 1, before.index("$") + 1), step(len(lines), 1, "leaks; was allocated at (1)")]
            alarms[-1]["codeFlows"] = [{"threadFlows": [{"locations": trace}]}]
        lines.append("}")
    calls = "".join(f"case {number}: f{number}(); break; " for number in range(len(bodies)))
    project.write(
        "main.c", "\n".join([*lines, f"int main(void) {{ if (!setjmp(back)) switch (ANY) {{ {calls} }} }}\n"])
    )
    return dict(zip(bodies, project.verdicts(project.sarif(*alarms, tool=tool), "main.c"), strict=True))


def traced(project, bodies, steps):
    return verdicts(project, bodies, "-Wanalyzer-malloc-leak", "GNU C17", "leak of '<unknown>'", steps)


def test_the_block_that_a_trace_points_at(project):
    cases = {
        'char *p = $strdup("a"); @ free(strdup("b"));': "confirmed",
        "char *p = $malloc(1), *q = malloc(1); @ free(p);": "refuted",
        "char *p = malloc(1), *q = $malloc(1); @ free(q);": "refuted",
        "char *p = $malloc(1); @ if (ANY) exit(1); free(p);": "unknown",
        "char *p = $malloc(1); if (ANY) exit(1); @ free(p);": "refuted",
        "char *p = $malloc(1); @ finish();": "unknown",
        "char *p = $malloc(1); if (ANY) return; @ free(p);": "unknown",
        'FILE *f = $fopen("a", "r"); char *p = malloc(1); @ free(p);': "unknown",
        "char *p = $from_pool(); @ p = 0;": "unknown",
        "char *p = $registered(); @ p = 0;": "unknown",
    }
    assert traced(project, cases, lambda line, column: [step(line, column, "allocated here")]) == cases


def test_a_wrappers_block_is_told_by_its_call(project):
    cases = {"char *p = $wrapped(); @ p = 0;": "confirmed", "wrapped(); char *p = $wrapped(); @ free(p);": "refuted"}

    def steps(line, column):
        return [step(WRAPPED, 37, "allocated here"), step(line, column, "returning to 'f' from 'wrapped'")]

    assert traced(project, cases, steps) == cases


def test_another_block_of_the_same_call_confirms_nothing(project):
    cases = {"struct pair *p = $pair(); @ free(p);": "unknown", "struct pair *p = $pair(); @ p = 0;": "confirmed"}

    def steps(line, column):
        return [step(PAIR, 51, "allocated here"), step(line, column, "returning to 'f' from 'pair'")]

    assert traced(project, cases, steps) == cases


def test_the_block_that_a_message_names(project):
    cases = {
        "struct pair s; s.a = malloc(1); @ s.a = 0;": "confirmed",
        'struct pair s; s.a = strdup(strchr("ab", 98)); @ free(s.a);': "refuted",
        "struct pair s, t; s.a = malloc(1); t.a = malloc(1); free(s.a); @ t.a = 0;": "unknown",
        "struct pair s; s.a = malloc(1); @ longjmp(back, 1);": "confirmed",
        'struct { FILE *a; } s; s.a = fopen("a", "r"); @ s.a = 0;': "unknown",
        "struct pair s; s.a = from_pool(); @ s.a = 0;": "unknown",
        "struct pair s = {0}; @ s.b = 0;": "unknown",
    }
    assert verdicts(project, cases, "memleak", "Cppcheck", "Memory leak: s.a") == cases
