"""The commands, as functions. Each raises `InputError` for bad input, and prints nothing."""

from collections.abc import Sequence
from typing import Unpack

from frontends.errors import InputError
from reports.records import Result
from triage.commands.check import check as _check
from triage.commands.run import run as _run
from triage.commands.scan import scan as _scan
from triage.options import AnyPath, Keywords, Options
from triage.results.run_report import Report

__all__ = ["InputError", "Report", "Result", "check", "run", "scan"]


def run(*inputs: AnyPath, **options: Unpack[Keywords]) -> Report:
    """Triages an analyzer's alarms. `inputs` are alarm files and the program's files, in any order."""
    return _run(inputs, Options(first=False, kinds=(), **options))


def scan(*inputs: AnyPath, **options: Unpack[Keywords]) -> Report:
    """Runs the Clang Static Analyzer on the program's files, and triages its alarms."""
    return _scan(inputs, Options(first=False, kinds=(), **options))


def check(*inputs: AnyPath, first: bool = False, kinds: Sequence[str] = (), **options: Unpack[Keywords]) -> Report:
    """Decides every assertion and run-time check, or those of `kinds`. `first` stops at the first fault."""
    return _check(inputs, Options(first=first, kinds=kinds, **options))
