"""A long text table, read by the compiled parser of pandas into the same cells as a short one."""

import csv
import io
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import numpy as np

from colloc.data.columns import Cells, Column
from colloc.data.delimited import split
from colloc.data.layout import Row, headings, is_datum, named_columns
from colloc.data.names import matches
from colloc.data.numerals import GAPS, decimal_marks, is_gap, is_number
from colloc.data.options import Options

_GAPS = sorted(GAPS | {gap.upper() for gap in GAPS} | {"NaN", "None"})


def read_bulk(
    raw: bytes, head: Sequence[Row], top: int, source: str, separator: str, options: Options
) -> Cells | None:
    """The cells under row `top` of `head`, the file's first rows. None if its rows are ragged."""
    names = headings(head[top])
    full = [row for row in head[top + 1 : -1] if len(row) >= len(names)]
    if not (sample := full[:300]) or not separator.isascii():
        return None
    if b"\r" in raw and raw.count(b"\r") > raw.count(b"\r\n"):
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    first, end = _body(raw, top, separator, source)
    raw = raw[:end]  # a copy only if there are notes
    marks = decimal_marks(cell for row in sample for cell in row)
    decimal = options.decimal or ("," if set(marks) == {","} else ".")
    settled = bool(options.decimal) or len(marks) == 1 or separator == ","
    # Labels such as "007" must keep their spelling.
    labels = {found for name in options.where or {} for found in matches(name, names)}
    texts = {i for i, name in enumerate(names) if name in labels or not _numeric(sample, i)}
    width = max(len(names), len(sample[0]))

    # The parser can number a few distinct texts without making a string for each cell.
    few = {i for i in texts if len({row[i] for row in full}) < len(full)}

    middle = raw.find(b"\n", (first + end) // 2, -1) + 1 or first
    upper_lines = raw.count(b"\n", first, middle)
    lines = upper_lines + raw.count(b"\n", middle, -1) + 1

    def parse(texts: set[int], only: bool = False) -> Any:
        import pandas as pd

        def from_to(start: int, rows: int | None) -> Any:
            stream = io.BytesIO(raw)
            stream.seek(start)
            return pd.read_csv(
                stream,
                nrows=rows,
                sep=separator,
                names=range(width),
                index_col=False,
                usecols=sorted(texts) if only else None,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype={i: "category" if i in few else object for i in texts},
                keep_default_na=False,
                na_values={i: _GAPS for i in range(width) if i not in texts},
                decimal=decimal,
            )

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            if texts or not upper_lines or raw.find(b'"', first) >= 0:
                return from_to(first, None)
            # The parser reads plain numbers without Python's lock, so two halves go at once.
            with ThreadPoolExecutor(2) as threads:
                halves = threads.map(from_to, (first, middle), (upper_lines, None))
                return pd.concat(halves, ignore_index=True)

    try:
        frame = parse(texts)
        # Where the first rows misled, the rules for a short file decide.
        trusted = "iuf" if settled else "iu"
        doubtful = {i for i in range(len(names)) if frame[i].dtype.kind not in trusted} - texts
        again = parse(doubtful, only=True) if doubtful else {}
    except (ValueError, Warning):
        return None
    # Fewer rows than lines may mean a stray quote, which the slower parser can tell.
    if len(frame) != lines or any(frame[i].notna().any() for i in range(len(names), width)):
        return None
    every = np.arange(len(frame))
    columns = [
        _column((again if i in doubtful else frame).pop(i), every) for i in range(len(names))
    ]
    last = split(raw[raw.rfind(b"\n", 0, -1) + 1 :].decode(), separator, source, False)[-1]
    cut_short = len(every) - 1 if len(last) < len(names) else None
    named = named_columns(names, columns)
    return Cells(source, named, every + top + 2, True, separator, cut_short=cut_short)


def _numeric(sample: Sequence[Row], position: int) -> bool:
    cells = [row[position].strip() for row in sample if not is_gap(row[position])]
    padded = any(cell.isdecimal() and len(cell) > 1 and cell[0] == "0" for cell in cells)
    return not padded and 2 * sum(map(is_number, cells)) >= len(cells)


def _body(raw: bytes, top: int, separator: str, source: str) -> tuple[int, int]:
    """Where the rows begin and end. Notes below them would turn numbers into text."""
    stream = io.BytesIO(raw)
    above = csv.reader(map(bytes.decode, stream), delimiter=separator, skipinitialspace=True)
    next(islice(above, top, None))
    first, end = stream.tell(), len(raw)
    for _ in range(200):
        start = raw.rfind(b"\n", 0, end - 1) + 1
        rows = split(raw[start:end].decode(), separator, source, strict=False)
        if start <= first or raw.count(b'"', start, end) % 2 or any(map(is_datum, rows[0])):
            break
        end = start
    return first, end


def _column(cells: Any, every: Any) -> Column:
    import pandas as pd

    if cells.dtype.kind in "iuf":
        return Column(cells.to_numpy(float), every)
    first = cells.iloc[:50_000].tolist()
    if len(set(first)) == len(first):
        return Column(cells.tolist(), every)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return Column(distinct.tolist(), codes)
