"""string.h, ctype.h, integers and sorting give what glibc gives."""

import ctypes
from ctypes import POINTER, addressof, byref, c_int, c_long, c_size_t, c_ushort, c_void_p, create_string_buffer

import pytest

# The result, then the arguments: a string, a character or a size.
SIGNATURES = {
    "size s": "strlen",
    "size sn": "strnlen",
    "size ss": "strspn strcspn",
    "size ssn": "strxfrm",
    "order ss": "strcmp strcasecmp strcoll",
    "order ssn": "strncmp strncasecmp memcmp",
    "pointer ss": "strcpy stpcpy strcat strpbrk strstr strcasestr",
    "pointer ssn": "strncpy stpncpy strncat mempcpy",
    "pointer sc": "strchr strrchr strchrnul index rindex",
    "pointer scn": "memchr memrchr",
    "pointer sscn": "memccpy",
    "pointer snsn": "memmem",
    "none sn": "bzero explicit_bzero",
    "none ssn": "bcopy",
}
CASES = [(name, *signature.split()) for signature, names in SIGNATURES.items() for name in names.split()]
CLASSES = "alnum alpha blank cntrl digit graph lower print punct space upper xdigit ascii"


def text(rng):
    return bytes(rng.choices(b"aabAB,\xe9", k=rng.randrange(7)))


def observe(library, name, result, arguments):
    """The result, and every byte of every buffer."""
    buffers = [
        create_string_buffer((each + b"\0").ljust(32, b"#")) if type(each) is bytes else each for each in arguments
    ]
    value = library.call(name, c_int if result == "order" else c_long, *buffers)
    if result == "order":
        value = (value > 0) - (value < 0)
    elif result == "pointer":
        value = value - addressof(buffers[0]) if value else None
    return result != "none" and value, [each.raw for each in buffers if hasattr(each, "raw")]


@pytest.mark.parametrize(("name", "result", "parameters"), CASES)
def test_string_function(name, result, parameters, models, glibc, rng):
    makers = {"s": text, "c": lambda rng: rng.choice([0, 97, 66, 0xE9, -23, 256 + 97])}
    for _ in range(200):
        arguments = [makers[kind](rng) if kind in makers else c_size_t(rng.randrange(9)) for kind in parameters]
        assert observe(models, name, result, arguments) == observe(glibc, name, result, arguments), arguments


def test_tokens(models, glibc, rng):
    def split(library, line, separators):
        buffer, other = create_string_buffer(line), create_string_buffer(line)
        rest = c_void_p(addressof(other))
        tokens = [library.call("strtok", ctypes.c_char_p, None if n else buffer, separators) for n in range(6)]
        tokens += [library.call("strsep", ctypes.c_char_p, byref(rest), separators) for _ in range(6)]
        return tokens, buffer.raw, other.raw

    for _ in range(200):
        arguments = text(rng) + text(rng), text(rng)[:2]
        assert split(models, *arguments) == split(glibc, *arguments), arguments


def test_copies_on_the_heap(models):
    assert models.call("strdup", ctypes.c_char_p, b"abc") == b"abc"
    assert models.call("strndup", ctypes.c_char_p, b"abc", c_size_t(2)) == b"ab"
    block = c_void_p(models.call("strdup", c_void_p, b"kept"))
    assert models.call("realloc", ctypes.c_char_p, block, c_size_t(4000)) == b"kept"
    assert models.call("reallocarray", c_void_p, None, c_size_t(1 << 40), c_size_t(1 << 40)) is None


@pytest.mark.parametrize("name", [*(f"is{each}" for each in CLASSES.split()), "tolower", "toupper", "toascii"])
def test_character_function(name, models, glibc):
    for character in range(-128, 256):
        assert models.call(name, c_int, character) == glibc.call(name, c_int, character), character


@pytest.mark.parametrize(("name", "entry"), [("b", c_ushort), ("tolower", c_int), ("toupper", c_int)])
def test_character_table(name, entry, models, glibc):
    ours, real = (each.call(f"__ctype_{name}_loc", POINTER(POINTER(entry)))[0] for each in (models, glibc))
    assert [ours[index] for index in range(-128, 256)] == [real[index] for index in range(-128, 256)]


def test_integer_functions(models, glibc, rng):
    for _ in range(300):
        value = rng.choice([0, 1, -1]) * rng.getrandbits(rng.randrange(1, 31)) << rng.randrange(2)
        for name, result in (("abs", c_int), ("ffs", c_int), ("htonl", c_int), ("ntohs", c_ushort)):
            argument = value & 0xFFFF if result is c_ushort else value
            assert models.call(name, result, argument) == glibc.call(name, result, argument), (name, value)
        divisor = rng.choice([-7, 1, 3, 1000])
        assert models.call("div", c_long, value, divisor) == glibc.call("div", c_long, value, divisor)


def test_sorting_and_searching(models, rng):
    by_tens = ctypes.CFUNCTYPE(c_int, POINTER(c_int), POINTER(c_int))(lambda a, b: a[0] // 10 - b[0] // 10)
    for _ in range(100):
        values = [rng.randrange(100) for _ in range(rng.randrange(12))]
        array, key = (c_int * len(values))(*values), rng.randrange(100)
        shape = array, c_size_t(len(values)), c_size_t(4), by_tens
        models.call("qsort", None, *shape)
        assert list(array) == sorted(values, key=lambda value: value // 10)
        found = models.call("bsearch", POINTER(c_int), byref(c_int(key)), *shape)
        assert found[0] // 10 == key // 10 if found else all(value // 10 != key // 10 for value in values)
