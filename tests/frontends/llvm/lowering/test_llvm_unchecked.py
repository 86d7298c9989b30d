"""The operations that may fail and have no check."""

from lowered import load

from frontends.program import Kind

OVERFLOWS = {Kind.SIGNED_OVERFLOW, Kind.UNSIGNED_OVERFLOW}
UNCHECKED = {
    "c = c * c;": OVERFLOWS,
    "c++;": OVERFLOWS,
    "atom += n;": OVERFLOWS,
    "u = u << n;": {Kind.UNSIGNED_OVERFLOW},
    "x = 1 / x;": {Kind.DIVISION_BY_ZERO},
    "z = z / z;": {Kind.DIVISION_BY_ZERO},
    "b.few = x;": {Kind.FLOAT_TO_INT},
    "n = wide;": {Kind.FLOAT_TO_INT},
    "int k = (int)1e30; n = k;": {Kind.FLOAT_TO_INT},
    "n = __builtin_lrint(x);": {Kind.FLOAT_TO_INT},
    "n = v[n];": {Kind.INDEX_BOUND, Kind.INITIALIZATION},
    "b = other;": {Kind.INITIALIZATION},
    "take(b);": {Kind.INITIALIZATION},
    'printf("%1$n", &n);': {Kind.MEM_ACCESS},
    '__asm__("div %0" : "+r"(n));': {Kind.DIVISION_BY_ZERO, Kind.NULL_DEREFERENCE},
}
CHECKED = ["n = (n + 1) * -n / n << n >> 1;", "u = u * u + 1;", "n = x / 2;", "b.few = b.few + 1;", 'printf("%d", n);']


def test_each_is_listed_at_its_line(tmp_path):
    statements = [*UNCHECKED, *CHECKED]
    head = (
        "struct bits { int few : 3; } b, other; void take(struct bits); int printf(const char *, ...); _Complex int c;"
        " _Complex double z; _Atomic int atom; int n; unsigned u; double x; long double wide;"
        " int v __attribute__((vector_size(16))); int main(void) {"
    )
    program = load(tmp_path, "\n".join([head, *statements, "}"]), kinds=frozenset(Kind))
    found = {text: set() for text in statements}
    for kind, location in program.unchecked:
        found[statements[location.line - 2]].add(kind)
    assert {text: found[text] & kinds for text, kinds in UNCHECKED.items()} == UNCHECKED
    assert not any(found[text] for text in CHECKED)
