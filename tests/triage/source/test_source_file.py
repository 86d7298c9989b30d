"""The lexical scan that finds statements."""

import pytest

from triage.source.source_file import SourceFile


def statements(text, line):
    source = SourceFile(text.encode())
    return [" ".join(source.code(span).split()) for span in source.statements(line, line)]


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        ("a = 1;\nb = c /\n  d;\ne = 2;", 3, ["b = c / d;"]),
        ("a = 1;\r\nb = c /\r\n  d;\r\n", 2, ["b = c / d;"]),
        ("if (a)\n  b++;", 1, ["if (a)"]),
        ("for (i = 0;\n i < n;\n i++) { x; }", 2, ["for (i = 0; i < n; i++)"]),
        ("a; b; {", 1, ["a;", "b;", "{"]),
        ("int t[] = {\n a / b,\n c };\nx;", 1, ["int t[] = { a / b, c };"]),
        ("return (struct p){\n a / b };", 1, ["return (struct p){ a / b };"]),
        ("x = ({ a;\n b; });", 1, ["x = ({ a; b; });"]),
        ("f(\";\", ';', /* ; */ // ;\n b);", 1, ["f($$$, $$$, b);"]),
        ("a;\n#define M(x) \\\n  x; {\nb;", 3, []),
        ("a;\n/* b;\n*/\nc;", 2, []),
        ('s = R"x(;\n)")x";\nb;', 3, ["b;"]),
        ("n = 1'000;\nm = 2'000;", 2, ["m = 2'000;"]),
        ("unfinished(a,\n b", 2, ["unfinished(a, b"]),
    ],
)
def test_statements_on_a_line(text, line, expected):
    assert statements(text, line) == expected


def test_a_directive_inside_a_statement_is_noticed():
    source = SourceFile(b"#if A\nx = 1;\n#endif\ny = a\n#ifdef B\n / b\n#endif\n;")
    assert [source.is_conditional(span) for span in source.statements(1, 8)] == [False, True]


def test_byte_columns_become_characters():
    assert SourceFile('s = "é"; x'.encode()).character_column(1, 11) == 10
    assert SourceFile('s = "é"; x'.encode("latin-1")).line(1) == 's = "é"; x'
