"""Reads figures from the manual, so that a test can compare them with a computation.

`tests/test_docs.py` finds the calls of `table` in the tests, and fails for a table of figures that
none of them reads. So write the first two arguments as plain strings.
"""

import re
from decimal import Decimal

from tests.manual import PAGES, prose

_FIGURE = r"(?<![\w.])[-−]?(?:\d+(?:,\d{3})*(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?%?"
_PAGES = {page.name: page for page in PAGES}


def tables(page):
    """Each table of a page as rows of cells, with the headings first."""
    for block in re.findall(r"(?m)(?:^\|.*\n)+", prose(_PAGES[page])):
        rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in block.splitlines()]
        yield [[cell.strip(" *") for cell in row] for row in rows[:1] + rows[2:]]


def has_figures(rows):
    """Whether a cell has numbers and nothing else. A time or a ratio has its unit, s or ×."""
    alone = rf"{_FIGURE}(?:[ ,()]+{_FIGURE})*\)?"
    return any(re.fullmatch(alone, cell) for row in rows[1:] for cell in row[1:])


def table(page, heading, labels=1, columns=None):
    """The figures of each row, as printed, in the one table that has a column with this heading.

    A row's key is its first `labels` cells, joined by ", ". An empty one repeats the cell above.
    The figures are those of the other cells, or only of the `columns` with these headings.
    """
    (rows,) = (rows for rows in tables(page) if heading in rows[0])
    found, above = {}, [""] * labels
    for row in rows[1:]:
        above = [cell.replace("`", "") or last for cell, last in zip(row, above, strict=False)]
        cells = [row[rows[0].index(name)] for name in columns] if columns else row[labels:]
        found[", ".join(above)] = re.findall(_FIGURE, " ".join(cells))
    return found


def sentence(page, words):
    """The figures that the page prints in place of each # in these words."""
    pattern = f"({_FIGURE})".join(map(re.escape, words.split("#")))
    found = re.search(pattern, " ".join(prose(_PAGES[page]).split()))
    assert found, f"{page} no longer says: {words}"
    return list(found.groups())


def _decimal(figure):
    digits = Decimal(figure.rstrip("%").replace(",", "").replace("−", "-"))
    return digits.scaleb(-2 if figure.endswith("%") else 0)


def number(figure):
    return float(_decimal(figure))


def check(figures, values, rel=0.0, margin=0.0):
    """Each value rounds to its figure, give or take the share `rel` of it and the `margin`."""
    for figure, value in zip(figures, values, strict=True):
        # Slightly over half a digit, since a value on the edge may round either way.
        rounding = 0.51 * 10.0 ** _decimal(figure).as_tuple().exponent
        allowed = rounding + rel * abs(number(figure)) + margin
        assert abs(value - number(figure)) <= allowed, (
            f"The manual prints {figure} in {figures}, but the code gives {value:.9g}."
        )


def check_errors(figures, values):
    """For errors that rounding or a stopping test leaves, of which only the magnitude is stable."""
    check(figures, values, rel=9)
