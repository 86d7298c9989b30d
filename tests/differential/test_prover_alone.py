"""Each way of proving on the cases that once had a wrong proof, with no search to find their faults first."""

import re
from pathlib import Path

import pytest

from tests.differential.parts import ONLY_REFUTING, alone
from tests.test_cases import ALARM, CASES


@pytest.mark.parametrize("path", sorted((CASES / "soundness").glob("*.c")), ids=lambda path: path.name)
@pytest.mark.parametrize("part", ONLY_REFUTING)
def test_no_real_fault_is_refuted(path, part, project):
    source = path.read_text(encoding="utf-8")
    Path("main.c").write_text(source, encoding="utf-8")
    matches = [(number, ALARM.search(text)) for number, text in enumerate(source.splitlines(), 1)]
    faults = [project.alarm(match[1], number) for number, match in matches if match and "refuted" not in match[2]]
    options = {"target": found[1]} if (found := re.search(r"// args:.* --target (\S+)", source)) else {}
    with alone(part):
        assert set(project.verdicts(project.sarif(*faults), "main.c", timeout=2, **options)) == {"unknown"}
