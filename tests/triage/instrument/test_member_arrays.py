"""Analyzers' alarms about an array inside a struct, where a run may leave the array and stay in the struct."""

import pytest

PRELUDE = """\
#include <stdio.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);
#define ANY __VERIFIER_nondet_int()
struct record { char first[8]; int count; char name[8]; char rest[64]; } one;
struct open_ended { int count; char data[1]; };
static char source[64], room[64];
static char *name_of(struct record *r) { return r->name; }
"""

# Each is safe with N = 8, and leaves the array with N = 9.
CASES = {
    "memcpy(r->name, source, N);": "confirmed",
    "memcpy(source, one.name, N);": "confirmed",
    "memset(&r->name[2], 0, N - 2);": "confirmed",
    "char *p = r->name + 1; p[N - 2] = 1;": "confirmed",
    "char *p = r->name; for (int i = 0; i < N; i++) *p++ = 1;": "confirmed",
    "char *p = ANY ? r->name : room; memset(p, 0, p == room ? 64 : N);": "confirmed",
    "char *p = r->name + 8; p[-N] = 1;": "confirmed",
    "char *p = r->first; p = room; memset(p, 0, 56 + N);": "confirmed",
    "memset(name_of(r), 0, N);": "confirmed",
    "memset(to, 0, size);": "confirmed",
    'strcpy(r->name, "12345678" + (9 - N));': "confirmed",
    'r->name[0] = 49, r->name[1] = 0, strcat(r->name, "2345678" + (9 - N));': "confirmed",
    'strncpy(r->name, "1", N);': "confirmed",
    'snprintf(r->name, N, "%s", "123456789");': "unknown",
    "char rows[2][8]; memset(rows[0], 0, N);": "unknown",
    "union { char few[8]; long many[4]; } both; memset(both.few, 0, N);": "unknown",
    "memset(&r->count, 0, N - 4);": "unknown",
    "memcpy(one.first, source, N);": "unknown",
    'memset(strcpy(r->name, "1"), 0, N);': "confirmed",
    'strcpy(r->name, "1:"); char *p = strchr(r->name, 58); if (p) memset(p, 0, N - 1);': "confirmed",
    "struct { struct { char a[2], b; } all[8], z; } s; __auto_type p = s.all; p[N - 1].a[0] = 1;": "unknown",
    "struct { struct { char a[2], b; } all[8], z; } s; __auto_type e = s.all; void *p = e + N - 1;"
    " p = ((__typeof__(e))p)->a; *(char *)p = 1;": "unknown",
    "struct { char a[1], b[8]; } s; memset(s.a, 0, N - 7);": "unknown",
    "struct open_ended two[2]; two[0].data[N - 8] = 1;": "unknown",
    "struct { char k, a[8]; } two[2]; memset(two[0].a, 0, N);": "confirmed",
    "struct { int k; char a[8]; } *p = (void *)room; memset(p->a, 0, N);": "unknown",
}


def verdicts(project, statements, size, rule="security.ArrayBound", text="an alarm"):
    """Each statement gets a function of its own, whose `to` and `size` are a member array and N."""
    lines = [f"static void f{n}(struct record *r, char *to, int size) {{ {s} }}" for n, s in enumerate(statements)]
    calls = "".join(f"case {n}: f{n}(&own, own.name, N); f{n}(&own, room, 20); break; " for n in range(len(lines)))
    main = f"int main(void) {{ struct record own = {{0}}; switch (ANY) {{ {calls} }} }}"
    project.write("main.c", f"enum {{ N = {size} }};\n" + PRELUDE + "\n".join([*lines, main, ""]))
    first = PRELUDE.count("\n") + 2
    alarms = [project.alarm(rule, first + number, text=text) for number in range(len(lines))]
    return project.verdicts(project.sarif(*alarms, tool="clang"), "main.c", timeout=60)


def test_runs_that_stay_in_the_array(project):
    assert dict(zip(CASES, verdicts(project, CASES, 8), strict=True)) == dict.fromkeys(CASES, "refuted")


def test_runs_that_leave_it(project):
    assert dict(zip(CASES, verdicts(project, CASES, 9), strict=True)) == CASES


def test_writers_with_no_stated_size_are_never_refuted(project):
    statements = ['sprintf(r->name, "12345678%d", 9);', 'sscanf("123456789", "%s", r->name);']
    assert verdicts(project, statements, 8) == ["unknown"] * 2


def test_the_way_back_from_a_member_to_its_struct_is_not_confirmed(project):
    uses = ["w->count = 1;", "memset(w, 0, sizeof *w);", "*w = one;"]
    statements = [f"char *name = r->name; struct record *w = (void *)(name - 12); {use}" for use in uses]
    assert "confirmed" not in verdicts(project, statements, 8)


def test_a_named_member_whose_pointer_was_kept_in_memory(project):
    uses = ["*(*at + N) = 1;", "*(*at + N) = *(r->rest + 1);", "char *p = ANY ? *at : r->rest; p[N] = 1;"]
    statements = [f"char *kept[1] = {{r->name}}, **at = kept; {use}" for use in uses]
    text = "Access of 'r->name' at byte offset 8, while it holds only 8 bytes"
    assert verdicts(project, statements, 8, text=text) == ["unknown"] * 3


@pytest.mark.parametrize("rule", ["security.ArrayBound", "index_bound"])
def test_what_is_held_only_to_the_whole_object(project, rule):
    statements = ["memset(r, 0, sizeof *r);", "memset(((struct open_ended *)room)->data, 0, 20);"]
    statements += ["memset(r->name, 0, 20);"] * (rule == "index_bound")
    assert set(verdicts(project, statements, 8, rule)) == {"refuted"}


# Each leaves a member array with N = 9, by a way that is not followed.
STRAYS = [
    "struct { char *at; } kept = {r->name}; memset(kept.at, 0, N);",
    "static char *kept; kept = r->name; memset(kept, 0, N);",
    "static struct { char *at; } kept = {one.name}; memset(kept.at, 0, N);",
    "char *kept[1] = {r->name}, *copy[1]; memcpy(copy, kept, sizeof copy); copy[0][N - 1] = 1;",
    "char *(*get)(struct record *) = name_of; memset(get(r), 0, N);",
]


def test_a_members_pointer_that_was_lost_track_of(project):
    others = [
        'char *kept[1] = {r->name}; strcpy(kept[0], "12345678");',
        "char *kept[1] = {r->name}; kept[0] += 8; *kept[0] = 1;",
        "unsigned long number = (unsigned long)r->name + 1; memset((char *)number, 0, 8);",
    ]
    assert set(verdicts(project, [*STRAYS, *others], 9)) == {"unknown"}


def test_what_stays_refutable_beside_such_a_pointer(project):
    plain = "char *kept[1] = {room}; memset(kept[0], 0, 40 + (ANY & 7));"
    whole = "struct record *kept[1] = {r}; memset(kept[0], 0, sizeof *r); kept[0]->count = 1;"
    statements = [*STRAYS, plain, whole]
    assert dict(zip(statements, verdicts(project, statements, 8), strict=True)) == dict.fromkeys(statements, "refuted")
