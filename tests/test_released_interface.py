"""Whatever a release offered still works. The records are written by released/interface.py."""

import dataclasses
import inspect
from pathlib import Path

import pytest

from tests.released import interface

POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def parsed(parameters):
    return inspect.signature(eval(f"lambda {parameters}: None"))


def broken_calls(old, new):
    """The ways in which a call that suited the old signature fails with the new one."""
    was, now = old.parameters, new.parameters
    places = [p.name for p in now.values() if p.kind in POSITIONAL]
    for place, p in enumerate(was.values()):
        if p.kind in VARIADIC:
            if p.kind not in [q.kind for q in now.values()]:
                yield f"{p} is gone"
        elif p.name not in now:
            yield f"{p.name} is gone"
        elif now[p.name].kind not in (p.kind, p.POSITIONAL_OR_KEYWORD):
            yield f"{p.name} is now {now[p.name].kind.description}"
        elif p.kind in POSITIONAL and places.index(p.name) != place:
            yield f"{p.name} has moved"
    for p in now.values():
        was_required = p.name in was and was[p.name].default is p.empty
        if p.default is p.empty and p.kind not in VARIADIC and not was_required:
            yield f"{p.name} is now required"


def broken_words(old, new):
    """Words that are gone, and those newly marked as required by `!`."""
    yield from (f"{word} is gone" for word in old if word not in new and word.rstrip("!") not in new)
    yield from (f"{word[:-1]} is now required" for word in new if word.endswith("!") and word not in old)


def breaks(line, objects, lists):
    """What today's package lacks of one line of a record."""
    if ":" in line:
        name, _, words = line.partition(":")
        return list(broken_words(words.split(), lists[name])) if name in lists else ["is gone"]
    name, call, parameters = line.partition("(")
    owner, _, member = name.rpartition(".")
    if name in objects:
        thing = objects[name]
    elif owner in objects and hasattr(objects[owner], member):
        thing = getattr(objects[owner], member)
    else:
        # A property may become a field, which the class does not have as an attribute.
        kind = objects.get(owner)
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        return [] if member in fields and not call else ["is gone"]
    if call and not callable(thing):
        return ["cannot be called"]
    return list(broken_calls(parsed(parameters[:-1]), interface.signature(thing))) if call else []


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_all_that_was_released_is_still_there(version):
    objects, lists = interface.public_objects(), interface.word_lists()
    record = Path(interface.__file__).with_name(f"{version}.txt").read_text(encoding="utf-8")
    assert not [
        f"{line.partition('(')[0].partition(':')[0]}: {problem}"
        for line in record.splitlines()
        for problem in breaks(line, objects, lists)
    ]


@pytest.mark.parametrize(
    ("line", "problems"),
    [
        ("f(a, *, c=...)", []),
        ("f(a, b, c)", ["c is now keyword-only"]),
        ("f(b, a)", ["b has moved", "a has moved"]),
        ("f(a=...)", ["a is now required"]),
        ("f()", ["a is now required"]),
        ("f(a, *, d=..., **more)", ["d is gone", "**more is gone"]),
        ("g", ["is gone"]),
        ("Path.parent", []),
        ("Path.parent()", ["cannot be called"]),
        ("Path.sibling", ["is gone"]),
        ("command run: <1>! --fast!", []),
        ("command run: <1>! --slow", ["--slow is gone"]),
        ("command run: --fast", ["<1> is now required"]),
        ("command walk: ", ["is gone"]),
    ],
)
def test_a_break_is_noticed_and_an_addition_is_not(line, problems):
    objects = {"f": lambda a, b=1, *, c=2: None, "Path": Path}
    assert breaks(line, objects, {"command run": ["<1>!", "--fast", "--new"]}) == problems
