"""Follows every run of the stream models over a small alphabet.

Each run's inputs, turned into text as the manual says, must make glibc do the same; and whatever glibc does on a
short text must be among the runs.
"""

import itertools
import struct
from ctypes import byref, c_char_p, c_int, c_long, c_size_t, c_void_p, create_string_buffer

import pytest

ALPHABET = b"1a \n-"
LONGEST = 3
PATH = b"input"
NUMBERS = [1, -1, 11, -11, 111]


def scan(format):
    def step(library, stream):
        places = [create_string_buffer(b"#" * 15) for _ in range(2)]
        return library.call("__isoc99_fscanf", c_int, stream, format.encode(), *places), *(each.raw for each in places)

    return step


def plain(name, *arguments):
    return lambda library, stream: library.call(name, c_int, stream, *arguments)


def fgets(library, stream):
    line = create_string_buffer(b"#" * 15)
    return library.call("fgets", c_char_p, line, 3, stream), line.raw


def fread(library, stream):
    block = create_string_buffer(b"#" * 15)
    return library.call("fread", c_long, block, c_size_t(1), c_size_t(2), stream), block.raw


def getline(library, stream):
    line, size = c_char_p(), c_size_t()
    length = library.call("getline", c_long, byref(line), byref(size), stream)
    return length, length > 0 and line.value


def peek(library, stream):
    return library.call("ungetc", c_int, getc(library, stream), stream)


getc, feof, ftell = plain("fgetc"), plain("feof"), plain("ftell")
SCRIPTS = {
    "bytes": [getc, feof, peek, getc, feof],
    "lines": [fgets, feof, fgets, feof],
    "blocks": [peek, fread, feof, fread, feof],
    "a line after a look": [peek, fgets, feof, getc],
    "getline": [getline, feof],
    "numbers": [scan("%d%d"), feof, getc],
    "a number and a line": [scan("%d"), fgets, feof],
    "a number after a look": [peek, scan("%d "), feof, getc],
    "separated numbers": [scan("%d-%d"), getc],
    "words": [scan("%s%1s"), feof, getc],
    "a number and a word": [scan("%d%s"), getc],
    "characters": [scan(" %c%[^\n]"), getc],
}
SEEKING = {
    "the size first": [plain("fseek", c_long(0), 2), ftell, plain("fseek", c_long(0), 0), fread, feof, ftell, getc],
    "positions": [getc, peek, ftell, fgets, ftell],
}


class Run:
    """Takes the choices that it is given, then the first of each, and notes the runs that differ at those."""

    def __init__(self, source, given, waiting):
        self.source, self.given, self.waiting = source, given, waiting
        self.taken, self.text, self.size, self.path = [], b"", 0, iter(PATH + b"\0")

    def choose(self, name):
        if name.endswith("error"):
            return 0
        if name.endswith("path"):
            return next(self.path)
        # A witness can be longer than the text that it stands for, by the space between two fields.
        room = LONGEST + 1 - len(self.text)
        options = {
            "end of input": [1, 0] if room > 0 else [1],
            "length of a read": range(max(room, 0) + 1),
            "whether a number follows": [0, 1] if room > 0 else [0],
            self.source: ALPHABET,
            f"{self.source} decimal": NUMBERS,
            f"{self.source} size": range(LONGEST + 1),
        }[name]
        if len(self.taken) < len(self.given):
            value = self.given[len(self.taken)]
        else:
            value = options[0]
            self.waiting += [[*self.taken, other] for other in options[1:]]
        self.taken.append(value)
        self.text += bytes([value]) if name == self.source else b"%d" % value if name.endswith("decimal") else b""
        self.size = value if name.endswith("size") else self.size
        return value


def model_runs(models, source, script):
    waiting = [[]]
    while waiting:
        run = Run(source, waiting.pop(), waiting)
        models.restart()
        models.choose = run.choose
        is_file = source != "stdin"
        stream = c_void_p(models.call("fopen", c_void_p, PATH, b"r")) if is_file else standard_input(models)
        outcome = tuple(step(models, stream) for step in script)
        if not models.take_flag("is_rejected"):
            assert not models.approximations
            yield run.text.ljust(run.size, b"?"), outcome


def standard_input(models):
    return c_void_p.in_dll(models.code, "stdin")


def real_run(glibc, text, script):
    stream = c_void_p(glibc.call("fmemopen", c_void_p, text, c_size_t(len(text)), b"r"))
    outcome = tuple(step(glibc, stream) for step in script)
    glibc.call("fclose", c_int, stream)
    return outcome


@pytest.mark.parametrize("name", [*SCRIPTS, *SEEKING])
def test_runs_are_those_of_glibc(name, models, glibc):
    script, outcomes = (SCRIPTS | SEEKING)[name], set()
    for text, outcome in model_runs(models, "file 1" if name in SEEKING else "stdin", script):
        assert outcome == real_run(glibc, text, script), text
        outcomes.add(outcome)
    for length in range(LONGEST + 1):
        for text in map(bytes, itertools.product(ALPHABET, repeat=length)):
            assert real_run(glibc, text, script) in outcomes, text


@pytest.mark.parametrize("value", [0.0, -1.5, 0.1, 1.7e308, 5e-324])
def test_a_double_is_one_input(value, models, glibc):
    choices = {"whether a number follows": 1, "stdin double": struct.unpack("q", struct.pack("d", value))[0]}
    models.choose = choices.__getitem__
    assert (scan("%lf")(models, standard_input(models)),) == real_run(glibc, b"%.17e" % value, [scan("%lf")])


def test_a_file_that_is_named_again_is_approximated(models):
    path = iter(PATH + b"\0")
    models.choose = lambda name: next(path) if name == "file 1 path" else 0
    first, second = (c_void_p(models.call("fopen", c_void_p, PATH, b"r")) for _ in range(2))
    getc(models, first)
    assert not models.approximations
    getc(models, second)
    assert models.approximations


def test_a_variable_keeps_its_value(models):
    inputs = iter([*b"HOME\0", 2, *b"/h"])
    models.choose = lambda name: next(inputs, 0)
    assert [models.call("getenv", c_char_p, b"HOME") for _ in range(2)] == [b"/h", b"/h"]
    models.call("setenv", c_int, b"HOME", b"/other", 1)
    assert models.call("getenv", c_char_p, b"HOME") == b"/other"
    models.call("unsetenv", c_int, b"HOME")
    assert models.call("getenv", c_char_p, b"HOME") is None
    assert not models.take_flag("is_rejected")
