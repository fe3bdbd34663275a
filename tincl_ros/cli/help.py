"""The help pages. Typer's own show Python's types, and differ from one version to the next."""

from inspect import signature
from pathlib import Path
from typing import Any, get_args

from typer.core import TyperCommand, TyperGroup

METAVARS = {int: "N", float: "NUMBER", Path: "PATH", str: "TEXT"}
FLAG_COLUMN = 34


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_argument_name(one) for one in self.params if _is_argument(one))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_sections(self, ctx, formatter)


class Group(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            summaries = [(name, (one.help or "").partition("\n\n")[0]) for name, one in self.commands.items()]
            formatter.write_dl(summaries)
        _write_sections(self, ctx, formatter)


def _write_sections(command: Any, ctx: Any, formatter: Any) -> None:
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for one in command.get_params(ctx):
        if not getattr(one, "hidden", False):
            title = "Arguments" if _is_argument(one) else getattr(one, "rich_help_panel", None) or "Options"
            sections.setdefault(title, []).append((_term(command, one), _description(one)))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=FLAG_COLUMN)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _argument_name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def _term(command: Any, parameter: Any) -> str:
    if _is_argument(parameter):
        return _argument_name(parameter)
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    kind = signature(command.callback).parameters[parameter.name].annotation
    # Through `Annotated`, `list` and `| None`, to the type itself.
    while get_args(kind):
        kind = get_args(kind)[0]
    return f"{flags} {parameter.metavar or METAVARS.get(kind, 'TEXT')}"


def _description(parameter: Any) -> str:
    text = parameter.help or ""
    if _is_argument(parameter) or parameter.is_flag:
        return text
    if parameter.required:
        return f"{text} [required]"
    return text if parameter.default is None else f"{text} [default: {parameter.default}]"
