"""The range analysis alone. Each program is safe with SLIP as 0, and has a fault with SLIP as 1."""

import pytest

import triage
from tests.differential.parts import alone
from triage.engine.absint import precision

HEAD = """
    #include <assert.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    extern int __VERIFIER_nondet_int(void);
    #define ANY __VERIFIER_nondet_int()
"""
PROGRAMS = {
    "pointers in step": """
        int from[50], to[50];
        int main(void) {
          int cut = ANY;
          if (cut < 0 || cut > 50) return 0;
          for (int *s = from + cut, *d = to + SLIP; s < from + 50;) *d++ = *s++;
        }""",
    "limbs after a carry": """
        long limbs[16];
        int main(void) {
          for (int i = 0; i < 16; i++) limbs[i] = ANY & 0xffff;
          while (ANY)
            for (int i = 0; i < 16; i++) {
              long square = limbs[i] * limbs[15 - i];
              limbs[i] = SLIP ? square : square & 0xffff;
            }
        }""",
    "a string that snprintf ends": """
        int main(void) {
          char text[8];
          snprintf(text, sizeof text, "%d", ANY);
          if (SLIP) text[7] = 'x';
          return strlen(text);
        }""",
    "a list of any length": """
        struct node { struct node *next; int slot; };
        int counts[4];
        int main(void) {
          struct node *head = NULL, *node;
          while (ANY && (node = malloc(sizeof *node))) node->slot = (ANY & 3) + SLIP, node->next = head, head = node;
          for (; head; head = head->next) counts[head->slot] = 1;
        }""",
    "tests whose allocations may fail": """
        static const char *const words[] = {"a", "bb", "ccc", "dddd", "eeeee", "ffffff"};
        static void try_word(const char *word, size_t spare) {
          char *copy = malloc(strlen(word) + spare);
          if (!copy) return;
          for (int round = 0; round < 12; round++) strcpy(copy, word);
          free(copy);
        }
        int main(void) {
          for (int i = 0; i < 12; i++) try_word(words[i % 6], i < 11 || !SLIP);
        }""",
    "a recursion of known depth": """
        static int total(const int *outer, int depth) {
          int own[2] = {depth, ANY & 1};
          int below = depth ? total(own, depth - 1) : 0;
          return below + outer[own[1] + (SLIP && depth == 2)];
        }
        int main(void) { return total((int[2]){1, 2}, 5); }""",
    "a local that outlives an inner call": """
        static int *deepest(int *outer, int depth) {
          int own = depth;
          if (!depth) return SLIP ? &own : outer;
          int *found = deepest(&own, depth - 1);
          *found = 1;
          return outer;
        }
        int main(void) { int first; deepest(&first, 3); }""",
}


@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("slip", [0, 1])
def test_it_is_proved_unless_it_has_a_fault(name, slip, project, monkeypatch):
    monkeypatch.setattr(precision, "RISING", precision.RISING[:2])
    source = project.write("main.c", HEAD + PROGRAMS[name])
    kinds = ["mem_access", "index_bound", "signed_overflow", "use_after_free"]
    with alone("ranges"):
        results = triage.check(source, kinds=kinds, flags=[f"-DSLIP={slip}"]).results
    assert {result.verdict for result in results} == ({"refuted", "unknown"} if slip else {"refuted"})
