"""Problem files as editors save them and as web pages show them."""

import tomllib

import pytest

from colloc import InputError
from colloc.formats.toml_text import read_toml

TEXT = """[observe]  # it's "fitted"
"a # b" = 'c\\' # d
e = \"""f " # g
\\\""" h\"""
i = '''j ' # k''''
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (file := tmp_path / "p.toml").write_bytes(content)
        return read_toml(file)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r")),
        *(TEXT.replace(" = ", f"{space}={space}").encode() for space in "\xa0\u202f\u3000\u200b"),
        TEXT.replace(" = ", "\xa0= ").encode("cp1252"),
        f"# Fälle, 5 µm\n{TEXT}".encode("cp1252"),
        f"{TEXT}# Случаи".encode("cp1251"),
        f"# 表\n{TEXT}".encode("cp932"),
    ],
)
def test_ways_of_saving_give_one_document(read, content):
    assert read(content) == tomllib.loads(TEXT)


def test_strings_are_left_as_they_are(read):
    assert read('"é\xa0" = "“x”"'.encode()) == {"é\xa0": "“x”"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('# ä\n"Fälle" = "I"'.encode("cp1252"), "line 2: not UTF-8 text. Save the file as UTF-8"),
        ("a = 1\nb = “I”".encode(), "line 2.*left double quotation mark.*straight quotes"),
        ("a = −1".encode(), "line 1.*minus sign"),
        ("β = 1".encode(), "line 1.*'β'.*outside quotes"),
        (b"```toml\na = 1\n```", "line 1.*Delete the lines that have ```"),
        (b"\xff\xfea", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
