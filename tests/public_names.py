"""Lists all that colloc promises to keep. `python -m tests.public_names` rewrites the list.

A class that has no public name, but that a public function or member hands out, is listed too, as
<folder Class>. Its members are a promise, though its name and its constructor are not.
"""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import re
import sys
import textwrap
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import colloc
import problems
from colloc.batches import Executor
from colloc.data.options import READING_KEYS
from colloc.transcription.settings import Settings
from tests.commands import commands

LIST = Path(__file__).with_suffix(".txt")
_OURS = ("colloc", "problems")
# What a user gets of these is only to be called, printed or passed back. No member is promised.
_OPAQUE = {"Curves", "Expression", "Piecewise"}


def entries():
    """One line for each promise, so that adding one changes no other line."""
    return sorted({*_python(), *_options(), *_command_line()})


def named():
    """Everything that has a public name, by that name."""
    found = {f"colloc.{name}": getattr(colloc, name) for name in colloc.__all__}
    for entry in pkgutil.iter_modules(problems.__path__, "problems."):
        if not entry.name.startswith("problems._"):
            module = importlib.import_module(entry.name)
            found |= {f"{entry.name}.{name}": getattr(module, name) for name in module.__all__}
    return found


def members(cls):
    """The public members that we define, each with its function, or else its annotation."""
    found = {}
    for base in filter(_is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys(_set_on_self(base), "") | inspect.get_annotations(base)
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = member.fget
            elif isinstance(member, cached_property):
                found[name] = member.func
            elif inspect.isfunction(function := getattr(member, "__func__", member)):
                found[name] = function
    return {name: member for name, member in found.items() if not name.startswith("_")}


def _python():
    classes, handed_out = {}, []
    for name, value in named().items():
        yield name
        if inspect.isclass(value):
            classes[value] = name
        elif inspect.isfunction(value):
            yield from _arguments(name, value)
            handed_out += _classes_in(value.__annotations__.get("return"), value)
        elif isinstance(value, Mapping):
            yield from (f"{name}[{key}]" for key in value)
            handed_out += filter(_is_ours, map(type, value.values()))
    for cls, name in classes.items():
        if cls in _built_by_users():
            yield from _arguments(name, cls)
    waiting, done = [*classes, *handed_out], set()
    while waiting:
        if (cls := waiting.pop()) in done or cls.__name__ in _OPAQUE:
            continue
        done.add(cls)
        label = classes.get(cls, f"<{cls.__module__.split('.')[1].lstrip('_')} {cls.__name__}>")
        for name, member in members(cls).items():
            yield f"{label}.{name}"
            if inspect.isfunction(member):
                yield from _arguments(f"{label}.{name}", member)
                member = member.__annotations__.get("return")
            waiting += _classes_in(member, cls)


def _built_by_users():
    """The constructors of the other public classes are internal."""
    names = (
        "ControlProblem Curve Dataset FitProblem Free Measured Mesh Model Parameter Phase Store "
        "StudyResult"
    )
    return {getattr(colloc, name) for name in names.split()}


def _arguments(name, function):
    """An argument that may be given by position has that position too."""
    given = [
        p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")
    ]
    for position, one in enumerate(given, 1):
        if one.kind == one.KEYWORD_ONLY:
            yield f"{name}({one.name}=)"
        elif one.kind == one.VAR_KEYWORD:
            yield f"{name}(**)"
        else:
            yield f"{name}({position}: {one.name})"


def _options():
    """The names that functions take through `**`."""
    for title, cls in (("solving", Settings), ("execution", Executor)):
        yield from (f"option of {title}: {one.name}" for one in dataclasses.fields(cls) if one.init)
    yield from (f"option of reading: {key}" for key in READING_KEYS)


def _command_line():
    for name, command in commands().items():
        yield f"$ {name}"
        for one in command.params:
            flags = [*one.opts, *one.secondary_opts]
            yield from (f"$ {name} {flag}" for flag in flags if flag.startswith("-"))


def _is_ours(cls):
    return inspect.isclass(cls) and cls.__module__.split(".")[0] in _OURS


def _set_on_self(cls):
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    ]


def _classes_in(annotation, owner):
    """Our classes that an annotation names, as objects or in quotes."""
    found = []
    for path in re.findall(r"[\w.]+", str(annotation)):
        module, _, name = path.rpartition(".")
        found.append(getattr(sys.modules.get(module or owner.__module__), name, None))
    return list(filter(_is_ours, found))


if __name__ == "__main__":
    LIST.write_text("\n".join(entries()) + "\n", encoding="utf-8")
