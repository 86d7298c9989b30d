"""`triage.toml`: defaults for the options of the commands that analyse a program."""

import os
from typing import Any

import click

DEFAULT_FILE = "triage.toml"
# A checked-out file does not get to say where we write, or to whom we send the program.
_COMMAND_LINE_ONLY = {"config", "output", "scheduler", "tree", "lcov", "cache-dir"}


class _BadSettings(click.ClickException):
    exit_code = 2

    def show(self, file: Any = None) -> None:
        from reports.summary import printable

        click.echo(f"triage: {printable(self.message)}", err=True)


def apply_settings(context: click.Context, option: click.Parameter, path: str | None) -> None:
    """The callback of `--config`."""
    if path is None and not os.path.exists(DEFAULT_FILE):
        return
    path = DEFAULT_FILE if path is None else path
    settings = _read(path)
    group = context.find_root().command
    commands = group.commands if isinstance(group, click.Group) else {}
    jobs = {name: keys for name, command in commands.items() if "config" in (keys := _keys(command))}
    shared = {key: value for key, value in settings.items() if key not in jobs or not isinstance(value, dict)}
    _require_known(path, shared, {key for keys in jobs.values() for key in keys}, "")
    for name in settings.keys() - shared.keys():
        _require_known(path, settings[name], set(jobs[name]), f" of `{name}`")
    own = _keys(context.command)
    name = context.command.name or ""
    chosen = shared | (settings[name] if name in settings.keys() - shared.keys() else {})
    context.default_map = {
        str(own[key].name): _checked(path, key, value, own[key], context) for key, value in chosen.items() if key in own
    }


def _read(path: str) -> dict[str, Any]:
    import tomllib
    from pathlib import Path

    from frontends.alarms.text import read_text
    from frontends.errors import InputError

    try:
        return tomllib.loads(read_text(Path(path)))
    except InputError as error:
        raise _BadSettings(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise _BadSettings(f"{path}: invalid TOML: {error}") from None


def _keys(command: click.Command) -> dict[str, click.Parameter]:
    """By long option. Those that have none go by their own names: `inputs`, `includes`, `defines`."""
    return {
        next((name[2:] for name in parameter.opts if name.startswith("--")), str(parameter.name)): parameter
        for parameter in command.params
    }


def _require_known(path: str, settings: dict[str, Any], known: set[str], owner: str) -> None:
    for key in settings:
        if key in _COMMAND_LINE_ONLY:
            raise _BadSettings(f"{path}: `{key}` can only be given on the command line")
        if key not in known:
            from difflib import get_close_matches

            hint = "".join(f"; did you mean `{near}`?" for near in get_close_matches(key, sorted(known), 1))
            raise _BadSettings(f"{path}: `{key}` is not a setting{owner}{hint}")


def _checked(path: str, key: str, value: Any, parameter: click.Parameter, context: click.Context) -> Any:
    is_list = parameter.multiple or parameter.nargs == -1
    items = value if is_list and isinstance(value, list) else [value]
    is_flag = getattr(parameter, "is_flag", False)
    if not all(isinstance(item, bool) if is_flag else type(item) in (str, int, float) for item in items):
        expected = "true or false" if is_flag else "a list of strings" if is_list else "a string or a number"
        raise _BadSettings(f"{path}: `{key}` must be {expected}")
    words = items if is_flag else list(map(str, items))
    if any("\0" in str(word) for word in words):
        raise _BadSettings(f"{path}: `{key}` has a null character")
    result = words if is_list else words[0]
    try:
        converted = parameter.type_cast_value(context, result)
        if parameter.callback:
            parameter.callback(context, parameter, converted)
    except click.BadParameter as error:
        raise _BadSettings(f"{path}: `{key}`: {error.message}") from None
    return result
