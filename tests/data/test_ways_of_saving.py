"""The school table, saved in combinations of the ordinary ways, is always the same table."""

import csv
import io
import shutil
from datetime import date
from pathlib import Path
from unittest import mock

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import colloc
from colloc.data import cells

EXAMPLES = Path(__file__).parents[2] / "examples"
_, *LINES = csv.reader((EXAMPLES / "school.csv").read_text().splitlines())
SCHOOL = [(date.fromisoformat(day), int(count)) for day, count in LINES]
DATES = [
    *("{0:%Y-%m-%d}", "{0:%Y/%m/%d}", "{0:%Y%m%d}", "{0:%Y-%m-%d} 00:00:00", "{0:%Y-%m-%d}T00:00Z"),
    *("{0:%d/%m/%Y}", "{0:%m/%d/%Y}", "{0:%d.%m.%Y}", "{0:%d-%m-%Y}", "{0:%d.%m.%y}"),
    *("{0.month}/{0.day}/{0:%y}", "{0.day}/{0.month}/{0.year} 0:00", "{0:%m/%d/%Y} 12:00:00 AM"),
    *("{0:%d-%b-%y}", "{0.day} {0:%B %Y}", "{0:%b} {0.day}, {0.year}", "{0:%A, %B %d, %Y}"),
]
TITLES = [[], [["Influenza, école; 1978"], []], [["Boys at risk", "763"], ["Date", "1978-03-04"]]]
NOTES = [[], [[], ['Source: "BMJ", 4 March; 1978']], [["* provisional"], ["Note", "see text"]]]


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def saved(draw):
    workbook, across = draw(one_of(False, False, True)), draw(one_of(False, False, True))
    spell = draw(
        st.sampled_from([text.format for text in DATES] + [lambda day: day] * 9 * workbook)
    )
    write = draw(st.sampled_from(["{}".format, " {} ".format, "{}.0".format, "{},00".format, int]))
    rows = [[spell(day), write(count)] for day, count in draw(st.permutations(SCHOOL))]
    if gap := draw(one_of(None, "", "NA", ".", "-", "#N/A")):
        rows.insert(draw(st.integers(0, 14)), [spell(date(1978, 2, 5)), gap])
    rows.insert(0, [draw(one_of("date", "Date", " DATE ")), draw(one_of("in_bed", "In bed "))])
    if across:
        rows = [list(column) for column in zip(*rows, strict=True)]
    else:
        if draw(st.booleans()):
            rows = [[*row, "remarque" if row is rows[0] else "alité, né"] for row in rows]
        if draw(st.booleans()):
            rows = [row[::-1] for row in rows]
    rows.insert(draw(st.integers(0, len(rows))), draw(one_of([], ["", ""])))
    rows = [*draw(st.sampled_from(TITLES)), *rows, *draw(st.sampled_from(NOTES))]
    before, after = draw(one_of(([], []), ([], []), ([""], []), ([], ["", ""])))
    rows = [[*before, *row, *after] for row in rows]
    if workbook:
        book, file = openpyxl.Workbook(), io.BytesIO()
        book.active.append(["Read me first"])
        sheet = book.create_sheet("Counts")
        for row in rows:
            sheet.append(row)
        book.save(file)
        return file.getvalue()
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(one_of(",", ";", "\t", "|")),
        lineterminator=draw(one_of("\n", "\r\n", "\r")),
        quoting=draw(one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    ).writerows(rows)
    encodings = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    return text.getvalue().encode(draw(encodings))


@settings(max_examples=150)
@given(saved(), one_of("date", None), one_of(cells.BULK_FROM, 0))
def test_every_way_gives_the_same_series(content, time, bulk_from):
    with mock.patch.object(cells, "BULK_FROM", bulk_from):
        table = colloc.read_table(content, time)
    assert table.dated
    read = zip(table.times, table["in_bed"], strict=True)
    expected = [((day - date(1970, 1, 1)).days, count) for day, count in SCHOOL]
    assert [(day, count) for day, count in read if count == count] == expected


@settings(max_examples=8)
@given(content=saved())
def test_every_way_gives_the_same_fit(tmp_path_factory, content):
    folder = tmp_path_factory.mktemp("school")
    (folder / "school.csv").write_bytes(content)
    result = colloc.load(shutil.copy(EXAMPLES / "school.toml", folder)).solve()
    assert result.estimates["beta"] == pytest.approx(1.6998, abs=1e-4)
    assert result.estimates["gamma"] == pytest.approx(0.44687, abs=1e-5)


@pytest.mark.parametrize(
    ("separator", "late", "outcome"),
    [
        (";", "2,5", 2.5),
        (",", "n/A", None),
        (";", "1.234", "row 2002.*decimals or thousands"),
        (",", "many", "row 2002.*'many' is not a number"),
        (",", "1,234", "row 2002: more cells than headings"),
    ],
)
def test_a_late_surprise_in_a_long_file_follows_the_same_rules(separator, late, outcome):
    rows = [("t", "n"), *((t, 7) for t in range(2000)), (2000, late), (2001, 7)]
    content = "".join(f"{t}{separator}{n}\n" for t, n in rows).encode() + b"Source: none\n"
    with mock.patch.object(cells, "BULK_FROM", 0):
        if isinstance(outcome, str):
            with pytest.raises(colloc.InputError, match=outcome):
                colloc.read_table(content)["n"]
        else:
            values = colloc.read_table(content)["n"]
            assert values[-2:] == pytest.approx([outcome or float("nan"), 7], nan_ok=True)
