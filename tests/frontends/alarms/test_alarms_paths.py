"""Finding the file that an analyzer's path means."""

import os
from pathlib import Path

import pytest

from frontends.alarms.alarm import WrittenPath
from frontends.alarms.paths import resolve_paths, written_path


def resolve(*uris, program=(), root=None):
    paths = [uri if isinstance(uri, WrittenPath) else written_path(uri) for uri in uris]
    found = resolve_paths(paths, [Path(file) for file in program], [Path()], root and Path(root))
    return [found[path].problem or os.path.relpath(found[path].file) for path in paths]


@pytest.mark.parametrize(
    "uri",
    [
        "my src/é.c",
        "./my%20src/%C3%A9.c",
        "file:my src/é.c",
        "my src\\é.c",
        "file:///C:/Code/MY SRC/é.c",
        "C:\\code\\my src\\é.c",
        "file:///home/ci/my%20src/e%CC%81.c",
        "../my src/é.c",
    ],
)
def test_one_file_under_many_names(project, uri):
    files = [project.write("my src/é.c", "a"), project.write("other/é.c", "b")]
    assert resolve(uri, program=files) == ["my src/é.c"]


def test_a_percent_sign_may_be_literal(project):
    project.write("a%20b.c", "")
    assert resolve("a%20b.c") == ["a%20b.c"]


def test_a_tie_is_reported_and_not_guessed(project):
    files = [project.write("a/util.c", "a"), project.write("b/util.c", "b")]
    assert resolve("/ci/util.c", program=files) == ["`/ci/util.c` could be `a/util.c` or `b/util.c`; use --source-root"]


def test_a_file_outside_the_program_is_not_taken_for_its_namesake(project):
    project.write("lib/util.c", "lib")
    program = [project.write("app/util.c", "app")]
    assert resolve("lib/util.c", program=program) == resolve("/ci/lib/util.c", program=program) == ["lib/util.c"]


def test_two_paths_do_not_share_one_file(project):
    program = [project.write("app/util.c", "")]
    closer, other = resolve("/ci/app/util.c", "/ci/lib/util.c", program=program)
    assert closer == "app/util.c"
    assert "both fit" in other


def test_the_source_root_wins_over_a_path_that_exists(project):
    old = project.folder / project.write("old/src/a.c", "old")
    project.write("new/src/a.c", "new")
    assert resolve(old.as_uri(), root="new") == resolve("src/a.c", root="new") == ["new/src/a.c"]


def test_a_base_that_exists_is_used_and_a_dummy_is_not(project):
    project.write("a.c", "top")
    project.write("sub/a.c", "sub")
    assert resolve(WrittenPath("a.c", f"{project.folder}/sub/")) == ["sub/a.c"]
    assert resolve(WrittenPath("a.c", "/omitted/")) == ["a.c"]


def test_frama_cs_library_is_never_the_users_file(project):
    (problem,) = resolve("FRAMAC_SHARE/libc/string.c", program=[project.write("libc/string.c", "")])
    assert "Frama-C's own library" in problem
