"""What stands in for the log that the bundled analyzer did not write."""

from pathlib import Path
from typing import Any


def failure_log(source: Path, cause: str) -> dict[str, Any]:
    """`cause` completes "the analyzer ...". The diagnostics are not kept, since they may quote any included file."""
    notification = {
        "level": "error",
        "message": {"text": f"the analyzer {cause}"},
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": source.absolute().as_uri()}}}],
    }
    invocation = {"executionSuccessful": False, "toolExecutionNotifications": [notification]}
    run = {"tool": {"driver": {"name": "clang"}}, "invocations": [invocation], "results": []}
    return {"version": "2.1.0", "runs": [run]}
