"""snprintf, sscanf and getopt against glibc."""

import ctypes
import math
from ctypes import byref, c_char_p, c_double, c_int, c_long, c_size_t, c_void_p, create_string_buffer

import pytest


def conversion(rng, letters):
    """A conversion, with the arguments that its stars take."""
    flags = "".join(rng.sample("-+ #0", rng.randrange(3)))
    width, precision = rng.choice(["", "", "1", "7", "*"]), rng.choice(["", "", ".", ".0", ".3", ".12", ".*"])
    stars = [rng.randrange(-9, 9) for part in (width, precision) if "*" in part]
    return f"%{flags}{width}{precision}{rng.choice(letters)}", stars


def printed(library, size, format, arguments):
    buffer = create_string_buffer(b"#" * 400)
    return library.call("snprintf", c_int, buffer, c_size_t(size), format.encode(), *arguments), buffer.raw


def test_snprintf(models, glibc, rng):
    integers = [size + letter for size in ("", "", "hh", "h", "l", "ll", "z", "j") for letter in "diouxX"]
    for _ in range(4000):
        format, arguments = rng.choice(["", "a", "%%"]), []
        for letters in rng.choices([integers, integers, "s", "c"], k=rng.randrange(3)):
            text, stars = conversion(rng, letters)
            value = c_long(rng.choice([0, 1, -1]) * rng.choice([rng.getrandbits(rng.randrange(1, 65)), 10**19, 2**63]))
            format += text + rng.choice(["", "-"])
            arguments += [*stars, b"words"[: rng.randrange(6)] if letters == "s" else value]
        case = rng.choice([0, 1, 5, 200, 200]), format, arguments
        assert printed(models, *case) == printed(glibc, *case), case
    assert not models.approximations and not models.take_flag("is_cut")


def test_approximated_text_may_have_the_real_length(models, glibc, rng):
    values = [0.0, 9.9999999, 999999.5, 0.00012345678, 1e15, 1.7e308, 5e-324, math.inf, math.nan]
    for _ in range(3000):
        format, stars = conversion(rng, "fegaEGp")
        value = rng.choice([1, -1]) * rng.choice([*values, rng.uniform(0, 1) * 10 ** rng.randrange(-20, 20)])
        case = 400, format, [*stars, c_long(rng.choice([0, 1, -1])) if format[-1] == "p" else c_double(value)]
        length = printed(glibc, *case)[0]
        models.choose = lambda what, length=length: length
        assert printed(models, *case)[0] == length, case


DIRECTIVES = "%d %d %u %i %x %o %2d %3i %hhd %hd %ld %lu %*d %s %2s %*s %c %2c %[a-f] %[^,] %2[]1-] %n %% , a %lf %f"
FIELDS = [
    " ",
    " ",
    "-",
    "+",
    "0",
    "12",
    "789",
    "a",
    "f",
    ",",
    "%",
    "]",
    ".",
    ".5",
    "inf",
    "0x1",
    "99999999999999999999",
]


def test_sscanf(models, glibc, rng):
    def scanned(library, text, format):
        places = [create_string_buffer(b"#" * 130) for _ in range(3)]
        return library.call("__isoc99_sscanf", c_int, text, format, *places), [each.raw for each in places]

    exact = 0
    for _ in range(6000):
        text = "".join(rng.choices(FIELDS, k=rng.randrange(6))).encode()
        format = "".join(rng.choices([*DIRECTIVES.split(), " ", " "], k=rng.randrange(1, 4))).encode()
        models.approximations.clear()
        ours, real = scanned(models, text, format), scanned(glibc, text, format)
        assert ours[0] == real[0] and (models.approximations or ours == real), (text, format)
        exact += not models.approximations
    assert exact > 5500


class Option(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("has_arg", c_int), ("flag", c_void_p), ("val", c_int)]


WORDS = "-a -b -c -ab -ba -bx -cx -z -az -: - -- x y --all --al --also --also=1 --all=1 --a --by --by=2 --no --="


@pytest.mark.parametrize("name", ["getopt", "getopt_long"])
def test_getopt(name, models, glibc, rng, monkeypatch):
    monkeypatch.delenv("POSIXLY_CORRECT", raising=False)
    flag = c_int()
    rows = [(b"all", 0, None, 1000), (b"also", 2, ctypes.addressof(flag), 7), (b"by", 1, None, 98), (None, 0, None, 0)]
    options = (Option * 4)(*rows)

    def parse(library, words, letters):
        # The program that runs the test may hold its own copies of glibc's variables.
        home = library.code if library is models else ctypes.CDLL(None)
        position, complains, bad = (c_int.in_dll(home, each) for each in ("optind", "opterr", "optopt"))
        vector, index, steps = (c_char_p * (len(words) + 1))(*words), c_int(-1), []
        position.value = complains.value = flag.value = 0
        while (found := library.call(name, c_int, len(words), vector, letters, options, byref(index))) != -1:
            argument = c_char_p.in_dll(home, "optarg").value
            steps.append((found, position.value, argument, found in (58, 63) and bad.value, index.value, flag.value))
        return steps, position.value, list(vector)

    for _ in range(2000):
        words = [b"program", *rng.choices(WORDS.encode().split(), k=rng.randrange(6))]
        letters = rng.choice([b"", b"", b"+", b"-"]) + rng.choice([b"", b":"]) + b"ab:c::"
        assert parse(models, words, letters) == parse(glibc, words, letters), (words, letters)
