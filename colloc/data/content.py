"""The bytes of a table, within a limit on size, and those bytes as text."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from colloc.data.options import Options
from colloc.errors import InputError
from colloc.files import read_bytes

LARGEST_FILE = 250_000_000

# UTF-32 comes first, as its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LATIN = ["cp1252", "cp1250", "cp1254", "mac_roman", "cp850"]
_OTHER_SCRIPTS = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256"]
_OTHER_SCRIPTS += ["cp932", "gb18030", "big5", "cp949"]


def read_content(source: Any, name: str | None) -> tuple[bytes, str]:
    """The bytes of a path, of bytes or of an open file, and what messages should call them."""
    if isinstance(source, str | os.PathLike):
        name, size = name or str(source), 0
        with suppress(OSError, ValueError):  # Reading reports the fault.
            size = Path(source).stat().st_size
        _require_small(size, name)
        if size or not os.path.exists(source) or Path(source).is_dir():  # noqa: PTH110
            return read_bytes(source), name
        # A pipe or a device tells no size, and may never end.
        try:
            with Path(source).open("rb") as stream:
                return read_content(stream, name)
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
    name = name or str(getattr(source, "name", "data"))
    content = source.read(LARGEST_FILE + 1) if hasattr(source, "read") else source
    _require_small(len(content), name)
    return content.encode() if isinstance(content, str) else bytes(content), name


def _require_small(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{name}: larger than the limit of {LARGEST_FILE / 1e6:g} MB for a table. "
            "Save the rows and columns that you need in a file of their own."
        )


def as_utf8(raw: bytes, name: str, options: Options) -> tuple[bytes, str, bool]:
    """Text as UTF-8, the encoding that it had, and whether that was inferred."""
    encoding, inferred = options.encoding or marked_encoding(raw), False
    if encoding is None:
        _require_text(raw.rstrip(b"\0"), name)
        encoding = "utf-8"
        if not raw.isascii() and not _decodes(raw, encoding):
            mended, inferred = _mended(raw), True
            raw, encoding = (mended, encoding) if mended else (raw, _code_page(raw, name, options))
    if encoding != "utf-8" or not raw.isascii():
        try:
            raw = raw.decode(encoding).lstrip("\ufeff").encode()
        except LookupError:
            raise InputError(
                f'data.encoding: unknown encoding {encoding!r}. Write one such as "cp1252".'
            ) from None
        except ValueError as error:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: not {encoding} text. Name the right one with `encoding`."
            ) from None
    raw = raw.rstrip(b"\0\x1a")  # Old programs pad a file, or end it with Ctrl-Z.
    _require_text(raw, name)
    if re.match(rb'\s*(<!doctype|<html|<\?xml|<table|%PDF|\[?\s*\{\s*")', raw[:200], re.I):
        raise InputError(f"{name}: a web page, XML, JSON or PDF, not a table. Save it as CSV.")
    return raw, encoding, inferred


def _require_text(raw: bytes, name: str) -> None:
    if b"\0" in raw:
        raise InputError(
            f"{name}: not a text file or a workbook. Unpack it if it is compressed, "
            "or save it as CSV."
        )


def marked_encoding(raw: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark or the pattern of zero bytes shows."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit and separator.
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > max(len(raw[:2000]) // 8, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _mended(raw: bytes) -> bytes | None:
    """UTF-8 into which a few Western bytes have strayed, as UTF-8 throughout."""
    text = raw.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    wrong = len(stray.findall(text, 0, 1_000_000))
    if len(re.findall(r"[^\0-\x7f]", text[:1_000_000])) < max(3 * wrong - 1, 1):
        return None
    return stray.sub(
        lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text
    ).encode()


def _code_page(raw: bytes, name: str, options: Options) -> str:
    """The likeliest legacy encoding. Digits say nothing, so only words are judged."""
    from charset_normalizer import from_bytes

    cells = re.split(rb'[\r\n,;\t"]+', raw[:500_000] + b"\n" + raw[500_000:][-50_000:])
    words = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    # Accents stand alone among ASCII letters, and other scripts fill whole words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", words)]
    latin = 2 * sum(run for run in runs if run > 2) <= sum(runs)
    pages = _LATIN + _OTHER_SCRIPTS if latin else _OTHER_SCRIPTS + _LATIN
    pages = [page for page in pages if _decodes(raw, page)]

    # Chinese and Korean text is often valid Shift JIS too, where it turns into half-width kana.
    if re.search("[\uff61-\uff9f]", words.decode("cp932", "replace")):
        pages = [page for page in pages if page != "cp932"] or pages

    where = options.where or {}
    named = [str(word) for word in (*options.time_names, *where, *where.values())]
    if named := [word.casefold() for word in named if not word.isascii()]:
        texts = {page: words.decode(page, "replace").casefold() for page in pages}
        pages = [page for page in pages if any(word in texts[page] for word in named)] or pages
    if not pages:
        raise InputError(f"{name}: not UTF-8 text. Name its code page with `encoding`.")
    alike = [page for page in pages if (page in _LATIN) == (pages[0] in _LATIN)]
    found = from_bytes(words, cp_isolation=alike)
    plausible = [page for match in found for page in match.could_be_from_charset if page in alike]
    # A few words cannot tell related code pages apart, so the commonest wins if it is plausible.
    few = latin or len(words) < 200
    return alike[0] if not plausible or (few and alike[0] in plausible) else plausible[0]
