"""Rules as GitHub takes them."""

import pytest

from reports.viewer_rules import portable_rule


@pytest.mark.parametrize(
    ("given", "kept"),
    [(9.9, "9.9"), (7, "7"), ("8.5", "8.5"), ("high", None), (None, None), (True, None), (11, None), ("", None)],
)
def test_a_security_severity_is_a_number_in_a_string(given, kept):
    rule = portable_rule("r", {"properties": {"security-severity": given}})
    assert rule.get("properties", {}).get("security-severity") == kept


def test_required_texts_are_filled_in_and_bad_values_dropped():
    properties = {"precision": "certain", "problem.severity": "note", "tags": "security"}
    given = {"name": "", "shortDescription": {"text": ""}, "help": None, "helpUri": "see it", "properties": properties}
    text = {"text": "r"}
    assert portable_rule("r", given) == {"id": "r", "shortDescription": text, "fullDescription": text, "help": text}


def test_limits():
    tags = ["0", *map(str, range(30)), "security"]
    rule = portable_rule(
        "r", {"name": "n" * 300, "fullDescription": {"text": "d" * 2000}, "properties": {"tags": tags}}
    )
    assert (len(rule["name"]), len(rule["fullDescription"]["text"])) == (255, 1024)
    assert rule["properties"]["tags"] == ["security", *"012345678"]
