"""The cache saves work, and never changes a verdict."""

import os
from pathlib import Path

import pytest

import triage
from frontends.llvm.processes import Processes
from triage.engine import portfolio
from triage.parallel.cache import stored_outcomes
from triage.questions.outcomes import INTERRUPTED, OUT_OF_MEMORY, OUT_OF_TIME, Answers, Statistics, Undecided


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("TRIAGE_IN_PROCESS", "1")


@pytest.fixture
def asked(monkeypatch):
    """The functions whose checks reach the engine."""
    functions, decide = set(), portfolio.decide

    def spy(program, questions, *others):
        functions.update(check.function for question in questions for check in question.checks)
        return decide(program, questions, *others)

    monkeypatch.setattr(portfolio, "decide", spy)
    return functions


def check(*files, **options):
    report = triage.check(*files, kinds=["division_by_zero"], cache="cache", **options)
    return [result.verdict for result in report.results]


def edit(name, old, new):
    """Keeps the time stamp, as a checkout or an archive may."""
    text, status = Path(name).read_text(), os.stat(name)
    assert old in text
    Path(name).write_text(text.replace(old, new))
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_an_unchanged_project_is_neither_compiled_nor_searched(parts, monkeypatch):
    first = triage.run(*parts, cache="cache")
    monkeypatch.setattr(Processes, "run", None)
    monkeypatch.setattr(portfolio, "decide", None)
    second = triage.run(*parts, cache="cache")
    assert (second.results, second.findings) == (first.results, first.findings)
    assert len(second.findings) == 1
    assert second.sarif["runs"][0]["properties"]["triage"]["stats"]["cached"] == 4


def test_editing_a_callee_a_header_or_a_flag_changes_the_verdict(project):
    project.write("far/a b.h", "#define BASE 1\n")
    project.write("near/other.h", "")
    project.write("forced.h", "#define FORCED 0\n")
    project.write("callee.c", "int callee(void) { return 0; }\n")
    source = """
        #include "a b.h"
        #if __has_include("extra.h")
        #define BASE 0
        #endif
        int callee(void);
        int main(void) { return 9 / (BASE - callee() - FLAG - FORCED); }
    """
    project.write("main.c", source)

    def verdict(flag=0):
        return check("main.c", "callee.c", flags=["-Inear", "-Ifar", f"-DFLAG={flag}", "-include", "forced.h"])[0]

    assert (verdict(), verdict(flag=1)) == ("refuted", "confirmed")
    for name, old, new in (("callee.c", "0", "1"), ("far/a b.h", "1", "0"), ("forced.h", "0", "1")):
        edit(name, old, new)
        assert verdict() == "confirmed", name
        edit(name, new, old)
        assert verdict() == "refuted", name
    for name in ("near/a b.h", "a b.h", "far/extra.h"):
        project.write(name, "#define BASE 0\n")
        assert verdict() == "confirmed", name
        os.remove(name)


def test_only_what_may_run_after_an_edit_is_searched_again(project, asked):
    source = """
        int __VERIFIER_nondet_int(void), shared = 1;
        static int early(void) { return 9 / shared; }
        static int edited(void) { shared = 2; return 9 / (shared + 1); }
        static int late(void) { return 9 / shared; }
        static int aside(void) { return 9 / shared; }
        int main(void) {
          if (__VERIFIER_nondet_int()) return aside();
          early(), edited(), late();
        }
    """
    assert check(project.write("main.c", source)) == ["refuted"] * 4
    asked.clear()
    edit("main.c", "shared = 2", "shared = 0")
    assert check("main.c") == ["refuted", "refuted", "confirmed", "refuted"]
    assert asked == {"edited", "late"}


@pytest.mark.parametrize(
    ("rest", "old", "new"),
    [
        ("void g(void) { d = 2; } int main(void) { for (int i = 0; i < 2; i++) f(), g(); }", "d = 2", "d = 0"),
        ("void g(void) { d = 2; f(); } int main(void) { f(); g(); }", "d = 2", "d = 0"),
        ("void g(void) { d = 2; } int (*p)(void) = f; int main(void) { f(); g(); p(); }", "d = 2", "d = 0"),
        ("void g(void) { d = 2; } void (*p)(void) = g; int main(void) { p(); f(); }", "d = 2", "d = 0"),
        ("int t[] = {2}, *p[] = {t}; int main(void) { d = **p; f(); }", "{2}", "{0}"),
        ("void g(void) { d = 2; } void r(int n) { f(); if (n) g(), r(0); } int main(void) { r(1); }", "d = 2", "d = 0"),
        ("int main(void) { f(); }", "d = 1", "d = 0"),
        ("int main(void) { d = 0; }", "0; }", "0; f(); }"),
    ],
)
def test_whatever_may_run_first_counts(project, rest, old, new):
    assert check(project.write("main.c", f"int d = 1;\nint f(void) {{ return 9 / d; }}\n{rest}\n")) == ["refuted"]
    edit("main.c", old, new)
    assert check("main.c") == ["confirmed"]


def test_other_options_or_another_version_search_again(parts, asked, monkeypatch):
    for options in ({}, {"unwind": 1}, {"seed": 5}):
        asked.clear()
        assert check("main.c", **options) == ["confirmed"] and asked
    asked.clear()
    monkeypatch.setattr(stored_outcomes, "VERSION", "next")
    assert check("main.c") == ["confirmed"] and asked


def test_a_search_that_gave_up_is_tried_again_only_with_more_time(parts, monkeypatch):
    def give_up(reason, interrupted):
        def decide(program, questions, *others):
            outcomes = {check: Undecided(reason) for question in questions for check in question.checks}
            return Answers(outcomes, Statistics(), (), interrupted)

        with monkeypatch.context() as patch:
            patch.setattr(portfolio, "decide", decide)
            assert check("main.c", timeout=20 if reason == OUT_OF_TIME else 50) == ["unknown"]

    give_up(OUT_OF_TIME, False)
    give_up(INTERRUPTED, True)
    give_up(OUT_OF_MEMORY, False)
    assert (check("main.c", timeout=20), check("main.c", timeout=21)) == (["unknown"], ["confirmed"])


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: own[:-9],
        lambda own, other: own[:40] + bytes([own[40] ^ 1]) + own[41:],
        lambda _, other: other,
    ],
)
def test_a_damaged_entry_is_ignored(parts, asked, damage):
    check("main.c")
    entries = {path: path.read_bytes() for path in Path("cache").glob("*.entry")}
    others = list(entries.values())
    for (path, own), other in zip(entries.items(), [*others[1:], others[0]], strict=True):
        path.write_bytes(damage(own, other))
    asked.clear()
    assert check("main.c") == ["confirmed"] and asked


def test_the_folder_is_chosen_and_may_be_unusable(parts, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("home"))
    monkeypatch.delenv("TRIAGE_CACHE_DIR", raising=False)
    triage.run(*parts)
    monkeypatch.delenv("TRIAGE_NO_CACHE")
    triage.run(*parts, cache=False)
    assert not os.path.exists("home")
    triage.run(*parts)
    assert os.listdir("home/alarm-triage")
    assert triage.run(*parts, cache="main.c/cache").counts["refuted"] == 2


def test_a_witness_quotes_the_source_as_it_is_now(project):
    source = """
        enum { OLD = 3, NEW = 3 };
        int __VERIFIER_nondet_int(void);
        int main(void) { int x = __VERIFIER_nondet_int(); if (x > OLD) return 9 / (x - 5); }
    """

    def path():
        result = triage.check("main.c", kinds=["division_by_zero"], cache="cache").results[0]
        return " ".join(step.text for step in result.path)

    project.write("main.c", source)
    assert "x > OLD" in path()
    edit("main.c", "x > OLD", "x > NEW")
    assert "x > NEW" in path()
