"""Prints lowered programs: `python tests/frontends/llvm/dump.py FILE... [-DFLAG] [--shadows]`."""

import dataclasses
import sys
from pathlib import Path

from frontends import program as p
from frontends.llvm import Build, load_program


def show(value):
    if isinstance(value, p.Variable):
        return ("@" if value.is_global else "") + value.name
    if isinstance(value, p.Constant):
        is_negative = value.width > 1 and value.value >> (value.width - 1)
        return str(value.value - (1 << value.width) if is_negative else value.value)
    if isinstance(value, p.Address):
        return f"&{value.symbol}"
    if isinstance(value, p.Operation):
        return f"{value.operator}{value.width if value.width > 1 else ''}({', '.join(map(show, value.operands))})"
    if isinstance(value, p.Check):
        details = " ".join(filter(None, (value.kind, value.facet, value.operation, value.subject)))
        return f"#{value.id}<{details} {show(value.location)}>"
    if isinstance(value, p.AccessChecks):
        return show(value.invalid)
    if isinstance(value, p.Location):
        return f"{value.line}:{value.column}"
    if isinstance(value, p.Source):
        return f"{value.role} {value.name!r}"
    if isinstance(value, p.Assign):
        return f"{show(value.target)} = {show(value.value)}"
    if isinstance(value, p.Release):
        return f"Release {show(value.allocation.target)}"
    if dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return f"{type(value).__name__} {', '.join(map(show, fields))}"
    if isinstance(value, tuple):
        inside = ", ".join(map(show, value))
        return f"({inside})" if type(value) is tuple else f"{type(value).__name__} {inside}"
    return repr(value)


def dump(program):
    lines = [f"variable {show(variable)} = {value}" for variable, value in program.variables.items()]
    for each in program.objects.values():
        data = repr(each.data[:40]) if isinstance(each.data, bytes) else show(each.data)
        lines.append(f"object {each.name}[{each.size}] = {data} {each.pointers or ''}")
    for function in program.functions.values():
        parameters = ", ".join(map(show, function.parameters))
        lines.append(f"\n{'library ' if function.is_library else ''}{function.name}({parameters})")
        for index, block in enumerate(function.blocks):
            lines.append(f" {index}:")
            lines += [f"    {show(each)}" for each in (*block.instructions, block.terminator)]
    lines += [f"assumes: {sentence}" for sentence in program.assumptions]
    lines += [f"folded: {kind} at {show(location)}" for kind, location in program.folded]
    return "\n".join(lines)


if __name__ == "__main__":
    build = Build(
        tuple(Path(each) for each in sys.argv[1:] if each[0] != "-"),
        tuple(each for each in sys.argv[1:] if each[0] == "-"),
    )
    if "--shadows" not in sys.argv:
        build = dataclasses.replace(build, kinds=build.kinds - {p.Kind.INITIALIZATION})
    print(dump(load_program(build)))
