"""Names and labels matched as people type them: in any letter case and spacing."""

import unicodedata
from collections.abc import Collection

from colloc.errors import InputError, unknown


def tidy(name: object) -> str:
    """A name without stray spaces, line breaks or invisible marks."""
    text = str(name)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split())


def folded(name: object) -> str:
    """What is left of a name when case and stray spaces are set aside. _ is a kind of space."""
    return tidy(str(name).replace("_", " ")).casefold()


def matches(name: object, valid: Collection[str]) -> list[str]:
    """The valid name that is spelt like `name`, or else all that differ in case and spacing."""
    if isinstance(name, str) and name in valid:
        return [name]
    wanted = folded(name)
    return [known for known in valid if folded(known) == wanted]


def resolve(name: object, valid: Collection[str], place: str, kind: str = "column") -> str:
    """The one valid name that `name` stands for."""
    found = matches(name, valid)
    if len(found) > 1:
        raise InputError(
            f"{place}: {name!r} may be the {kind} {found[0]!r} or {found[1]!r}. Spell it exactly."
        )
    if not found:
        raise unknown(place, kind, name, valid)
    return found[0]
