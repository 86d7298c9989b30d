"""`--tree`."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from triage.cli import main
from triage.engine.dsei.drawing import MOST_NODES

DIAMONDS = "#include <assert.h>\nint in(void);\nint main(void) {{ int x = 0;\n{}assert(x < 100); }}"


def draw(project, text, *options):
    project.write("main.c", text)
    assert CliRunner().invoke(main, ["check", "main.c", "--tree", "tree.dot", *options]).exit_code == 0
    return Path("tree.dot").read_text()


def test_each_subsumed_node_points_to_an_interpolant_at_its_own_line(project):
    dot = draw(project, DIAMONDS.format("if (in() > 0) x += 1; else x += 2;\n" * 4))
    labels = dict(re.findall(r'^  (n\d+) \[label="(.*?)",', dot, re.MULTILINE))
    arrows = re.findall(r"(n\d+) -> (n\d+) \[style=dashed", dot)
    assert len(arrows) == sum("subsumed" in label for label in labels.values()) > 0
    for subsumed, owner in arrows:
        assert labels[subsumed].split("\\l")[0] == labels[owner].split("\\l")[0]
        assert re.search(r"in\(\) > 0.*interpolant:\\l  x in \[", labels[owner])


def test_a_large_tree_is_cut_and_says_so(project):
    dot = draw(project, DIAMONDS.format("if (in() > 0) x += 1; else x += 2;\n" * 9), "--interpolation", "none")
    assert MOST_NODES - 2 <= dot.count(' [label="main') + dot.count('[label="the run') + dot.count('[label="no') <= 500
    assert f"Only the first {MOST_NODES} nodes" in dot
    assert "interpolant" not in dot


def test_a_program_without_checks_has_an_empty_tree(project):
    assert "No search was needed." in draw(project, "int main(void) { return 0; }")


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_the_source_as_text(project):
    text = """
        int in(void), amp; void __VERIFIER_assume(int);
        int main(void) { int c = in(); amp = in(); __VERIFIER_assume(c > 3);
          if (c == '"') c = 1; if (c == '\\\\') c = 2; if (c &amp) c = 3; return 1 / (c - 77); }
    """
    draw(project, text)
    done = subprocess.run(["dot", "-Tsvg", "tree.dot"], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    for label in ("c == &#39;&quot;&#39;", "c == &#39;\\\\&#39;", "c &amp;amp", "the check fails"):
        assert f">{label}<" in done.stdout
