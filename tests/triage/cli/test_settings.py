"""`triage.toml`."""

import pytest

from triage.cli import process


@pytest.fixture
def arguments(cli, monkeypatch):
    def arguments(*words):
        seen = {}
        monkeypatch.setattr(process, "execute", lambda command, **given: seen.update(given) or 0)
        cli(*words)
        return seen

    return arguments


def test_the_command_line_beats_a_table_which_beats_the_top(project, arguments):
    settings = """
        inputs = ["a.c", "b.c"]
        includes = "include"
        cflags = "-std=c99 -DX='a b'"
        fail-on = ["confirmed"]
        no-alloc-fail = true
        timeout = 5
        seed = 1
        kind = ["shift"]
        [check]
        timeout = 7.5
        seed = 2
    """
    project.write("triage.toml", settings)
    given = arguments("check", "--seed", "3")
    assert (given["timeout"], given["seed"], given["kinds"]) == (7.5, 3, ("shift",))
    assert (given["inputs"], given["includes"]) == (("a.c", "b.c"), ("include",))
    assert (given["cflags"], given["fail_on"], given["no_alloc_fail"]) == (["-std=c99", "-DX=a b"], {"confirmed"}, True)
    given = arguments("scan", "c.c")
    assert (given["timeout"], given["inputs"]) == (5, ("c.c",))


def test_config_names_another_file(project, arguments):
    project.write("triage.toml", "broken")
    assert arguments("run", "a.c", "--config", project.write("ci.toml", "unwind = 4"))["unwind"] == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timeout = ", "invalid TOML"),
        ("fail_on = 'confirmed'", "`fail_on` is not a setting; did you mean `fail-on`?"),
        ("[run]\nfirst = true", "`first` is not a setting of `run`"),
        ("timeout = [1]", "`timeout` must be a string or a number"),
        ("no-slice = 'no'", "`no-slice` must be true or false"),
        ("unwind = 1.5", "`unwind`: '1.5' is not a valid integer"),
        ("fail-on = ['bad']", "`fail-on`: 'bad' is not one of"),
        ("output = 'a'", "`output` can only be given on the command line"),
    ],
)
def test_a_bad_setting_is_named(project, cli, text, message):
    project.write("triage.toml", text)
    assert cli("check", "a.c", status=2).stderr.startswith(f"triage: triage.toml: {message}")
