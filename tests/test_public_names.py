"""The public interface is the one in `public_names.txt`, and all of it is documented."""

import inspect

from tests.public_names import LIST, entries, members, named

REWRITE = "`python -m tests.public_names` rewrites tests/public_names.txt."


def promised():
    return set(LIST.read_text(encoding="utf-8").splitlines())


def test_no_promise_is_broken():
    gone = "\n".join(sorted(promised() - set(entries())))
    assert not gone, (
        "Removing, renaming or moving any of these breaks a promise to users, whose scripts rely "
        f"on them. Bring them back, if need be beside their successors:\n{gone}"
    )


def test_no_promise_is_made_by_accident():
    new = "\n".join(sorted(set(entries()) - promised()))
    assert not new, (
        "These are public, and must then be kept for ever. Give what is internal a leading "
        f"underscore. For the rest, {REWRITE}\n{new}"
    )


def test_public_functions_classes_and_methods_have_docstrings():
    described = {
        name: one for name, one in named().items() if inspect.isroutine(one) or inspect.isclass(one)
    }
    for name, cls in list(described.items()):
        if inspect.isclass(cls):
            described |= {
                f"{name}.{key}": one for key, one in members(cls).items() if inspect.isfunction(one)
            }
    # A dataclass without a docstring is given its signature as one.
    bare = [
        name
        for name, one in described.items()
        if not one.__doc__ or one.__doc__.startswith(f"{one.__name__}(")
    ]
    assert bare == []
