"""Alarm files of either format, loaded as SARIF logs."""

import json
from pathlib import Path
from typing import Any, NoReturn

from frontends.alarms.alarm import Json
from frontends.alarms.framac_csv import is_report, report_to_sarif
from frontends.alarms.text import read_text
from frontends.errors import InputError

MAX_DEPTH = 200  # The log is copied and written by recursion.


def load_log(path: Path) -> Json:
    """The whole log, with `runs` and `results` of the right shape."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if text.lstrip()[0] in "{[":
        return _checked(parse_json(text, path), path)
    if is_report(text):
        return report_to_sarif(text, path)
    raise InputError(f"{path}: not a SARIF log, a Frama-C CSV report or a program file")


def parse_json(text: str, path: Path) -> Any:
    def refuse(constant: str) -> NoReturn:
        raise ValueError(f"{constant} is not a JSON value")

    too_deep = InputError(f"{path}: JSON nested more than {MAX_DEPTH} deep")
    try:
        document = json.loads(text, parse_constant=refuse)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: invalid JSON: {error}") from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return document


def _checked(log: Any, path: Path) -> Json:
    if not isinstance(log, dict) or "runs" not in log:
        raise InputError(f"{path}: not a SARIF log: it has no `runs`")
    if log.get("version") != "2.1.0":
        raise InputError(f"{path}: SARIF version {log.get('version')} is not supported, only 2.1.0")
    for number, run in enumerate(_objects(log, "runs", "", path)):
        _require_property_bag(run, f"runs[{number}].", path)
        for index, result in enumerate(_objects(run, "results", f"runs[{number}].", path)):
            where = f"runs[{number}].results[{index}]."
            _require_property_bag(result, where, path)
            for key in ("locations", "suppressions", "codeFlows"):
                _objects(result, key, where, path)
    return log


def _objects(parent: Json, key: str, where: str, path: Path) -> list[Json]:
    items = parent.get(key)
    if items is None:
        return []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{path}: invalid SARIF: {where}{key} is not an array of objects")
    return items


def _require_property_bag(parent: Json, where: str, path: Path) -> None:
    if not isinstance(parent.get("properties", {}), dict):
        raise InputError(f"{path}: invalid SARIF: {where}properties is not an object")
