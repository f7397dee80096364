"""TOML files as editors save them and web pages show them, with errors that name the cause."""

import re
import tomllib
import unicodedata
from typing import Any

from colloc.data.content import marked_encoding
from colloc.errors import InputError
from colloc.files import PathLike, read_bytes

# A comment, a string of any of TOML's four kinds, or one character that is not ASCII.
_PIECE = re.compile(
    r'''(?P<comment>#.*)|(?P<string>"""(?:\\[\s\S]|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*+"'''
    r"""|'''[\s\S]*?'{3,5}|'[^'\n]*+')|[^\0-\x7f]"""
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_NO_BREAK_SPACE = "\udca0"  # Its byte in the Windows and ISO code pages.
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"


def read_toml(path: PathLike) -> dict[str, Any]:
    """A file's tables."""
    text = _plain(_decoded(path), path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply to read.") from None


def _decoded(path: PathLike) -> str:
    """The text, in which each byte that is not UTF-8 is kept as a surrogate."""
    raw = read_bytes(path)
    encoding = marked_encoding(raw) or "utf-8"
    try:
        text = raw.decode(encoding, "surrogateescape")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain text in UTF-8.")
    return re.sub(r"\r\n?", "\n", text)


def _plain(text: str, path: PathLike) -> str:
    """The text without comments, and with ordinary spaces outside its strings.

    A comment may be in any code page. A name may not, since a few letters cannot tell which it is.
    """

    def replacement(found: re.Match[str]) -> str:
        piece = found[0]
        if found["comment"] or piece in _INVISIBLE:
            return ""
        if piece.isspace() or piece == _NO_BREAK_SPACE:
            return " "
        if _UNDECODED.search(piece):
            fault = "not UTF-8 text. Save the file as UTF-8."
        elif found["string"]:
            return piece
        else:
            fault = (
                f"not valid TOML: {piece!r} ({unicodedata.name(piece, 'unnamed').lower()}) is "
                'outside quotes. Type plain signs, and put straight quotes (") round text.'
            )
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: {fault}")

    if fence := re.match(r"\s*```", text):
        line = fence[0].count("\n") + 1
        raise InputError(f"{path}, line {line}: not valid TOML. Delete the lines that have ```.")
    return _PIECE.sub(replacement, text)
