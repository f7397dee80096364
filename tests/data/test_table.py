from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from colloc import InputError, read_table

CLEAN = "day,cases\n0,3\n1,8.5\n2,26\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "cases.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, "day", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " , ")),
        '"cases","day"\n"26","2"\n"3","0"\n"8.5","1"',
    ],
)
def test_ordinary_spellings_give_one_table(read, content):
    table = read(content)
    assert_array_equal([table.times, table["cases"]], [[0, 1, 2], [3, 8.5, 26]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the table is empty"),
        ("day,cases\n", "the table is empty"),
        ("Weekly report,\n" + CLEAN, "first row of"),
        ("day,cases,cases\n0,1,2\n", "two columns are called 'cases'"),
        (CLEAN + "3,1,234\n", "row 5: 3 cells under 2 headings"),
        (CLEAN + "3,many\n", "row 5, column 'cases': 'many' is not a number"),
        (CLEAN + "3,inf\n", "row 5, column 'cases'"),
        (CLEAN + "Total,37\n", "row 5: 'Total' is not a time"),
        (CLEAN + "2024-01-01,3\n", "row 5: expected a number"),
        ("day,cases\n01/02/2024,3\n", "row 2: '01/02/2024' is not a time"),
        ("day,cases\n20240131,3\n20240201,4\n", "20240131 looks like a date"),
        ("day;cases\n0;980\n1;1.234\n", "row 3.*decimals or thousands"),
        ('day,cases,note\n0,3,"open\n1,8,\n2,9,\n', "row 2.*quotes"),
        ("day,cases,note\n0,3,é\n".encode("cp1252"), "line 2: not UTF-8"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_doubtful_files_are_refused_with_the_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)["cases"]


def test_gaps_are_nan_and_repeated_times_are_named(read):
    table = read("day,cases\n0,\n1,NA\n1,4\n")
    assert_array_equal(table["cases"], [np.nan, np.nan, 4])
    assert "row 4: the time 1 occurs more than once" in table.warnings[0]


def test_rows_are_chosen_by_value_and_span(read):
    content = "day,town,dose,cases\n0,Ayr,1,5\n1,Ayr,1.0,6\n2,Ayr,1,7\n1,Ayr,2,8\n1,Ely,1,9\n"
    assert list(read(content, where={"town": "Ayr", "dose": 1}, until=1)["cases"]) == [5, 6]
    with pytest.raises(InputError, match="Did you mean 'Ayr'"):
        read(content, where={"town": "Ayre"})
    with pytest.raises(InputError, match="runs from 0 to 2"):
        read(content, from_=3)


@pytest.mark.parametrize(
    "days",
    [
        ["1970-01-02", "1970-01-04"],
        ["1970-01-02T02:00+02:00", "1970-01-04T00:00Z"],
        [date(1970, 1, 2), date(1970, 1, 4)],
        np.array(["1970-01-02", "1970-01-04"], dtype="datetime64[ns]"),
    ],
)
@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda d: pd.DataFrame(d).set_index("day")])
def test_dates_count_in_days(days, form):
    table = read_table(form({"day": days, "cases": [1, None]}), "day")
    assert table.dated
    assert_array_equal([table.times, table["cases"]], [[1, 3], [1, np.nan]])


def test_masked_values_are_gaps():
    table = read_table({"day": [0, 1], "cases": np.ma.masked_less([-1, 2], 0)}, "day")
    assert_array_equal(table["cases"], [np.nan, 2])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"day": [0, 1], "cases": [1]}, "differ in length"),
        ({"day": [0, 1], "cases": np.ones((2, 2))}, "one-dimensional"),
        ({"day": [0, 1], "cases": [[1], [2, 3]]}, "row 1, column 'cases'"),
        ({"day": pd.to_datetime(["2024-01-01", None]), "cases": [1, 2]}, "row 2: NaT"),
        ({"day": np.array([0, 1], "timedelta64[ns]"), "cases": [1, 2]}, "not a time"),
        (pd.DataFrame([[0, 1, 2]], columns=["day", "cases", "cases"]), "two columns"),
        ([[0, 1]], "expected a path"),
    ],
)
def test_doubtful_arrays_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source, "day")["cases"]
