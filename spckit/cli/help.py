"""Short help for the commands that take a study: a method's options are shown only when it is named."""

import dataclasses
import itertools
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand

from spckit.base.errors import unknown
from spckit.charts.methods import METHODS
from spckit.display.presentation import presentation_of
from spckit.study.applicable import KIND_OF, uses


class StudyCommand(TyperCommand):
    """Its contexts and formatters are click's or typer's own, depending on typer's version."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Help is printed before any other flag has its value.
        words = [part for word in args for part in word.split("=", 1)]
        named = [value for flag, value in itertools.pairwise(words) if flag == "--method"]
        ctx.meta["method"] = named[-1] if named and not named[-1].startswith("-") else None
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        flags = {flag.name: flag for flag in self.get_params(ctx)}
        if method := ctx.meta.get("method"):
            _describe_method(method, flags, formatter)
            formatter.write_text(f"For the flags that all methods share: {ctx.command_path} --help")
            return
        formatter.write_text(self.help or "")
        panels: dict[str, list[tuple[str, str]]] = {}
        for flag in flags.values():
            if not getattr(flag, "hidden", False):
                panels.setdefault(getattr(flag, "rich_help_panel", None) or "Options", []).append(_row(flag))
        for title, rows in panels.items():
            _section(formatter, title, rows)
        formatter.write_paragraph()
        formatter.write_text(
            f"For a method's options, such as alpha: {ctx.command_path} --method NAME --help"
        )


def _describe_method(method: str, flags: dict[Any, Any], formatter: Any) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    chart = METHODS[method]
    shown = presentation_of(chart)
    fields = dataclasses.fields(chart)
    formatter.write_text(f"{shown.title}. {shown.about}")
    options = [_row(flags[f.name], f.metadata["help"] + _default(f)) for f in fields if f.name in flags]
    _section(formatter, f"Options of {method}", options)
    own = {field.name for field in fields}
    if shaping := [_row(flags[name]) for name in KIND_OF if uses(chart, name) and name not in own]:
        _section(formatter, f"For {chart.takes}", shaping)
    formatter.write_paragraph()


def _default(field: dataclasses.Field[Any]) -> str:
    value = field.default
    if value is dataclasses.MISSING:
        return " Required."
    text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return (
        "" if value is None or not text else f" Default: {text.lower() if isinstance(value, bool) else text}."
    )


def _row(flag: Any, text: str | None = None) -> tuple[str, str]:
    if flag.param_type_name == "argument":
        return flag.name.upper(), flag.help or ""
    names = ", ".join(sorted(flag.opts, key=len))
    if flag.secondary_opts:
        names = names.replace("--", "--[no-]")
    value = "" if flag.is_flag else f" {flag.metavar or 'VALUE'}"
    return names + value, text or flag.help or ""


def _section(formatter: Any, title: str, rows: Iterable[tuple[str, str]]) -> None:
    with formatter.section(title):
        formatter.write_dl(list(rows))
