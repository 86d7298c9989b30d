"""A witness as a command line and text, and the causes that the summary ranks."""

import subprocess

from reports.invocation import invocation_of
from reports.records import Input, Place, Result
from reports.summary import plain_text, summarise


def witness(*pairs):
    return tuple(Input(name, Place(), value) for name, value in pairs)


def argument(text):
    return ("the length of an argument", len(text)), ("argv", text)


def test_a_shell_gives_the_arguments_back():
    words = [b"-v", b"", b"a b", b"it's $HOME", b"\xff\n\\'1"]
    line = invocation_of(witness(*(pair for word in [b"x", *words] for pair in argument(word)))).command_line()
    echoed = subprocess.run(["bash", "-c", line.replace("./program", r"printf '%s\0'")], capture_output=True)
    assert echoed.stdout.split(b"\0")[:-1] == words


def test_the_summary_shows_a_run_as_a_user_would_start_it():
    inputs = witness(
        ("argc", 2),
        *argument(b""),
        *argument(b"-n\0junk"),
        *(("environment name", byte) for byte in b"TZ\0"),
        ("environment length", 3),
        ("environment", b"UTC"),
        ("stdin decimal", -7),
        ("stdin", 10),
        *(("file 1 path", byte) for byte in b"in\0"),
        ("open error", 0),
        ("file 1", b"ab"),
        ("rand", 5),
    )
    lines = plain_text(summarise([Result(verdict="confirmed", reason="R.", witness=inputs)], "alarm", 1, False))
    assert lines.splitlines()[2:6] == [
        "  command: TZ=UTC ./program -n",
        "  standard input: '-7\\n'",
        "  file 'in': 'ab'",
        "  inputs: rand = 5",
    ]


def test_results_with_one_cause_are_counted_together():
    reasons = ["A run may call ioctl, which has no model.", "It rests on `ioctl`, which has no model, at a.c:3."]
    results = [Result(verdict="unknown", reason=text) for text in ("The time ran out.", *reasons)]
    log = {
        "runs": [{"results": [], "properties": {"triage": {"program": {"skipped": {"b.c": "b.c does not compile"}}}}}]
    }
    lines = plain_text(summarise(results, "alarm", 1, False, log)).splitlines()
    assert lines[1].startswith("      2  Waiting on `ioctl`, which has no model")
    assert lines[4:6] == ["1 file left out:", "  b.c does not compile"]
