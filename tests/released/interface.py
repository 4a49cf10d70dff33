"""The public interface of whichever spckit is imported, as lines of text.

To record a release: `PYTHONPATH=<its checkout> python tests/released/interface.py > tests/released/<version>.txt`.
"""

import dataclasses
import functools
import inspect

import typer.main

import spckit as spc
import spckit.reports
from spckit.charts.methods import METHODS
from spckit.cli import app
from spckit.core.checks import Check
from spckit.study.description import Outcome

# Users receive these and never construct them.
RETURNED = {"Curves", "SmoothCurves", "Streams", "Outcome", "Result", "Explanation", "Finding"}
_OPERATORS = ("__getitem__", "__iter__", "__len__")


def public_objects():
    modules = (spc, spc.simulate, spc.datasets, spc.course, spckit.reports)
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    return found | {"Check": Check, "Outcome": Outcome}


def word_lists():
    """Study settings, method names, and commands with their arguments and flags."""
    lists = {"settings": [field.name for field in dataclasses.fields(spc.Study)], "methods": list(METHODS)}
    root = typer.main.get_command(app)
    return lists | dict(_commands("command spckit", root))


def _commands(name, command):
    # An argument is known by its place and a flag by its spelling. `!` marks what must be given.
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    words = [f"<{place}>{'!' * p.required}" for place, p in enumerate(arguments, 1)]
    flags = [p for p in command.params if p not in arguments]
    yield name, words + [flag + "!" * p.required for p in flags for flag in (*p.opts, *p.secondary_opts)]
    for word, below in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(f"{name} {word}", below)


def signature(function):
    """The signature without types, and with every default as `...`, since defaults may change."""
    return inspect.Signature(
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    )


def _call(name, function):
    return f"{name}{signature(function)}".replace("=Ellipsis", "=...")


def _members(name, kind):
    for attribute in dir(kind):
        member = inspect.getattr_static(kind, attribute)
        if attribute.startswith("_") and attribute not in ("__call__", *_OPERATORS):
            continue
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if attribute in _OPERATORS:
            if is_method:
                yield f"{name}.{attribute}"
        elif not inspect.getdoc(getattr(kind, attribute)):  # private until documented
            continue
        elif is_method:
            yield _call(f"{name}.{attribute}", getattr(kind, attribute))
        elif isinstance(member, property) and isinstance(getattr(spc.Chart, attribute, None), int):
            continue  # it stands in for a number of the core's, and so seems to have int's docstring
        elif isinstance(member, property | functools.cached_property) and not attribute.endswith("_"):
            yield f"{name}.{attribute}"  # not the fitted_ ones, which may move to the instance


def lines():
    for name, thing in public_objects().items():
        is_class = inspect.isclass(thing)
        constructed = not is_class or not (thing.__name__ in RETURNED or issubclass(thing, Exception))
        yield _call(name, thing) if callable(thing) and constructed else name
        if is_class:
            yield from _members(name, thing)
    for name, words in word_lists().items():
        yield f"{name}: {' '.join(words)}"


if __name__ == "__main__":
    print("\n".join(lines()))
