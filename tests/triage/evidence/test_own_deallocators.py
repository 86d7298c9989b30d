"""Clang and cppcheck speak of a pool's own deallocator as they do of `free`."""

import pytest

import triage

POOL = """#include <stdlib.h>
static int pool[2];
__attribute__((ownership_returns(malloc))) int *get(void);
__attribute__((ownership_takes(malloc, 1))) void put(int *p);
#ifndef __clang_analyzer__
int *get(void) { return pool; }
void put(int *p) { *p = 0; }
#endif
#define DROP(p) free(p)
int main(int argc, char **argv) {
  free(malloc(1));
"""


def test_clangs_trace_shows_which_deallocator_it_means(project):
    project.write("main.c", POOL + "  int *p = get();\n  put(p);\n  return *p;\n}\n")
    (result,) = triage.scan("main.c").results
    assert result.verdict == "unknown"
    assert "deallocator other than `free`" in result.reason


@pytest.mark.parametrize("release", ["free(p)", "DROP(p)"])
def test_a_trace_that_shows_free_leaves_the_alarm_to_the_checks(project, release):
    body = f"""  int *p = calloc(1, 4), x = argc & 3;
      if (!p) return 0;
      if (x * x > 9) {release};
      *p = 1;
      exit(0);
    }}"""
    project.write("main.c", POOL + body)
    assert [result.verdict for result in triage.scan("main.c").results] == ["refuted"]


@pytest.mark.parametrize(("release", "verdict"), [("put(p)", "unknown"), ("if (argc < 0) free(p)", "refuted")])
def test_cppcheck_means_a_release_in_the_same_function(project, release, verdict):
    project.write(
        "main.c",
        f"""
        #include <stdlib.h>
        static void put(int *p) {{ *p = 0; }}
        static void elsewhere(void) {{ free(malloc(1)); }}
        int main(int argc, char **argv) {{
          int *p = calloc(1, 4);
          if (!p) return 0;
          elsewhere();
          {release};
          *p = 1;
        }}
        """,
    )
    alarm = project.alarm("deallocuse", 9, text="Dereferencing 'p' after it is deallocated / released")
    assert project.verdicts(project.sarif(alarm, tool="Cppcheck"), "main.c") == [verdict]
