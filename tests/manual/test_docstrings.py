"""Every public call says what each of its arguments is."""

import dataclasses
import inspect
import re

import pytest

from tests.released import interface


def public_calls():
    """The functions, the methods, and the classes with a constructor of their own, each once."""
    calls = {}
    for name, thing in interface.public_objects().items():
        if inspect.isfunction(thing):
            calls[thing] = name
        if not inspect.isclass(thing):
            continue
        # A dataclass's arguments are its fields, which carry their own help.
        if "__init__" in vars(thing) and not dataclasses.is_dataclass(thing):
            calls[thing] = name
        for attribute, member in inspect.getmembers(thing, inspect.isroutine):
            function = getattr(member, "__func__", member)
            ours = inspect.isfunction(function) and function.__module__.startswith("spckit")
            if (
                ours and not attribute.startswith("_") and inspect.getdoc(function)
            ):  # private until documented
                calls[function] = function.__qualname__
    return [pytest.param(call, id=name) for call, name in calls.items()]


def unexplained(call):
    """The parameters that have no entry under Args, and are not mentioned as code there."""
    args = (inspect.getdoc(call) or "").partition("Args:")[2]
    names = [name for name in interface.signature(call).parameters if name != "cls"]
    return [name for name in names if not re.search(rf"^ +\**{name}:|`{name}`", args, flags=re.M)]


@pytest.mark.parametrize("call", public_calls())
def test_each_argument_is_documented(call):
    assert unexplained(call) == []


def test_a_passing_mention_does_not_count():
    def call(first, second):
        """Takes the second.

        Args:
            first: Comes before the second.
        """

    assert unexplained(call) == ["second"]
