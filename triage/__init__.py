"""Confirm or refute the alarms of C static analyzers.

The public API is the names in `__all__`. Every submodule is private.
"""

from typing import TYPE_CHECKING

from triage.version import VERSION

if TYPE_CHECKING:
    from triage.api import InputError, Report, Result, check, run, scan

__version__ = VERSION
__all__ = ["InputError", "Report", "Result", "check", "run", "scan"]


def __getattr__(name: str) -> object:
    # The API is imported on first use, so that `triage --help` starts quickly.
    if name not in __all__:
        raise AttributeError(f"module 'triage' has no attribute {name!r}")
    from triage import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
