"""Every public function, class and method has a docstring that explains each argument."""

import inspect
import re
from functools import cached_property

import pytest

import sdmc

ENTRY = re.compile(r"^    \**(\w+): +\S", re.MULTILINE)


def exported(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from exported(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value


def members(cls):
    """Its own and the inherited ones, but not those of `list` or `ValueError`."""
    owners = [owner for owner in cls.__mro__ if owner.__module__.startswith("sdmc")]
    for name in {name for owner in owners for name in vars(owner) if not name.startswith("_")}:
        value = getattr(cls, name, None)
        if inspect.isroutine(value) or isinstance(value, property | cached_property):
            yield name, value


def public():
    for name, value in exported(sdmc):
        yield name, value
        if inspect.isclass(value):
            yield from ((f"{name}.{part}", member) for part, member in members(value))


def arguments(value):
    if not callable(value) or (inspect.isclass(value) and not inspect.isfunction(value.__init__)):
        return set()
    return {n for n in inspect.signature(value).parameters if n != "self" and n[0] != "_"}


def explained(text, heading):
    sections = re.findall(rf"^{heading}:\n((?:    .*\n?)+)", text, re.MULTILINE)
    return set(ENTRY.findall("".join(sections)))


def faults(value):
    # A class inherits no description, and a dataclass makes one up from its signature.
    text = (
        inspect.cleandoc(value.__doc__ or "") if inspect.isclass(value) else inspect.getdoc(value)
    )
    if not text or text.startswith((f"{getattr(value, '__name__', '')}(", "Args:")):
        return ["no description"]
    named, taken = explained(text, "Args"), arguments(value)
    fields = explained(text, "Attributes") if inspect.isclass(value) else set()
    return [
        *(f"{name} is not explained" for name in sorted(taken - named - fields)),
        *(f"{name} is no argument" for name in sorted(named - taken)),
    ]


def test_every_public_docstring_explains_each_argument():
    everything = dict(public())
    assert {"sdmc.analyze", "sdmc.plots.trace", "sdmc.Analysis.npo"} <= everything.keys()
    wrong = [
        f"{name}: {', '.join(f)}" for name in sorted(everything) if (f := faults(everything[name]))
    ]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (None, ["no description"]),
        ("Waits for `seconds`.", ["seconds is not explained"]),
        ("Waits.\n\nArgs:\n    seconds: How long.\n    hours: Gone.", ["hours is no argument"]),
        ("Waits.\n\nArgs:\n    seconds: How long.", []),
    ],
)
def test_the_check_itself(text, expected):
    def wait(seconds):
        return seconds

    wait.__doc__ = text
    assert faults(wait) == expected
