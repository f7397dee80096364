import gzip
import io
import pickle
import re
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from colloc import InputError, read_table, read_tables
from colloc.data import content as contents
from colloc.data.overview import overview
from colloc.data.table import table_of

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
        ("0,3\n1,8\n2,26\n", "row 1: no row of headings"),
        ("Report\nweek,cases\n0,3\n", "unknown column 'day'.*row 2 of"),
        ("2020-01-02\na\nb\nc\nd\n", "no row of headings"),
        ("day,cases,cases\n0,1,2\n", r"Choose from: cases \(1\), cases \(2\)"),
        (CLEAN + "3,1,234\n", "row 5: more cells than headings"),
        (CLEAN + "3,many\n", "row 5, column 'cases': 'many' is not a number.*`missing`"),
        (CLEAN + "3,inf\n", "row 5, column 'cases'"),
        (CLEAN + "3,1_000\n", "row 5, column 'cases'"),
        (CLEAN + '3,2.5\n4,"3,5"\n', "row 6.*decimal mark"),
        (CLEAN + "three,37\n4,5\n", "row 5: 'three' is not a time"),
        (CLEAN + ",37\n4,5\n", "row 5: '' is not a time"),
        (CLEAN + "2024-01-01,3\n", "row 5: '2024-01-01' is not a time"),
        ("day,cases\n2024-02-28,3\n2024-02-30,4\n", "row 3: '2024-02-30' is not a time"),
        ("day,cases\n22-Jan,3\n23-Jan,4\n", "row 2: '22-Jan' is not a time"),
        ("day,cases\n01/02/2024,3\n", "row 2.*2024-02-01.*2024-01-02.*date_order"),
        ("day,cases\n20-03-15,3\n20-03-16,4\n", "year first"),
        ("day,cases\n13/02/2024,3\n14/02/2024,3\n02/15/2024,4\n", "row 4.*one order"),
        ("day,cases\n2024-01-01,3\n2024-01-01,4\n", 'row 3.*`where`.*"sum".*"keep"'),
        ("day;cases\n0;980\n1;1.234\n", "row 3.*decimals or thousands.*decimal ="),
        ("day;cases\n0,5;980\n1.234;1\n1.5;2\n1.75;3\n", "row 2"),
        ('day,cases,note\n0,3,"open\n1,8,\n2,9,\n', "row 2.*quotes"),
        ('day,cases,note\n0,3,"open\n1,8,"a" b\n2,9,\n', "row 2.*quotes"),
        (b"PK\x03\x04\x00\x00", "cannot be read as a workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0), "not a text file"),
        ("<!DOCTYPE html><p>Not found, sorry", "a web page"),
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
        ({"day": pd.to_datetime(["2024-01-01", None]), "cases": [1, 2]}, "row 2: 'NaT'"),
        ({"day": np.array([0, 1], "timedelta64[M]"), "cases": [1, 2]}, "not a time"),
        (pd.DataFrame([[0, 1, 2]], columns=["day", "cases", "cases"]), "two columns"),
        ([[0, 1]], "expected a path"),
    ],
)
def test_doubtful_arrays_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source, "day")["cases"]


@pytest.mark.parametrize(
    ("content", "options", "cases", "warning"),
    [
        ("day;cases\n0;980\n1;1.234\n", {"decimal": ","}, [980, 1234], None),
        ("day;cases\n0;980\n1;1.234\n", {"decimal": "."}, [980, 1.234], None),
        ("day;cases;rate\n0;980;0,5\n1;1.234;1\n", {}, [980, 1234], None),
        ("day;cases\n0;1.234\n1;1.234.567\n", {}, [1234, 1234567], None),
        ("day;cases\n0;1\u202f234,5\n1;−2\n", {}, [1234.5, -2], None),
        ('day,cases\n0,980\n1,"1,234"\n', {}, [980, 1234], "decimals or thousands"),
        ("day,cases\n0,１２．５\n", {}, [12.5], None),
        ("day,cases,é\n0,3,ü\n1,4,".encode() + b"\xe9\n", {}, [3, 4], "gives 'é'"),
        ("day,cases\n0,12%\n1,7%\n", {}, [12, 7], "not as a fraction"),
        ("day,cases\n0,-999\n1,<5\n2,4\n", {"missing": [-999, "<5"]}, [np.nan, np.nan, 4], None),
        ("day,cases\n0,3\n1,4\nTotal,7\n", {}, [3, 4], "row 4: left out"),
        ("day,cases,deaths\n0,3,1\n1,4", {}, [3, 4], "cut short"),
        ("day,cases\n0,3\n1,many\n", {"until": 0}, [3], None),
        ("day,cases\nd,boys\n0,3\nday,cases\n1,4\n", {}, [3, 4], None),
        ("N,763\nYear,1978\nday,cases\n0,3\n1,4\n", {}, [3, 4], None),
        ("day,cases\n0,1\nday,cases\n0,3\n", {"header": 3}, [3], None),
        ("day  cases\n 0   3\n 1  4.5\n", {}, [3, 4.5], None),
        ("day,0,1,2\ncases,3,4,5\ndeaths,0,0,1\n", {}, [3, 4, 5], None),
        ("day,what,n\n0,cases,3\n0,deaths,1\n1,deaths,2\n", {"series": "what"}, [3, np.nan], None),
        ("day,cases\n0,3\nFuente: número\n".encode("cp1252"), {}, [3], None),
        ("day,cases,town\n0,3,Málaga\n".encode("cp1252"), {}, [3], "'Málaga'.*`encoding`"),
        ("day,cases,town\n0,3,Москва\n".encode("cp1251"), {}, [3], "'Москва'"),
        ("day,cases,town\n0,3,Łódź\n".encode("cp1250"), {"where": {"town": "Łódź"}}, [3], "1250"),
        ("day,cases,town\n0,3,Москва\n".encode("koi8_r"), {"encoding": "koi8_r"}, [3], None),
    ],
)
def test_values_and_what_is_said_of_them(read, content, options, cases, warning):
    table = read(content, **options)
    assert_array_equal(table["cases"], cases)
    assert len(table.warnings) == bool(warning)
    assert not warning or re.search(warning, table.warnings[0])


@pytest.mark.parametrize(
    ("content", "options", "days", "warned"),
    [
        ("date,n\n01/02/2024,1\n", {"date_order": "mdy"}, ["2024-01-02"], False),
        ("date,n\n01.02.2024,1\n", {}, ["2024-02-01"], True),
        ("date,n\n3. März 2020,1\n4 марта 2020 г.,1\n", {}, ["2020-03-03", "2020-03-04"], False),
        ("date,n\n1/22/2020 6:00 PM,1\n", {}, ["2020-01-22T18:00"], False),
        ("date,n\n43831,1\n", {}, ["2020-01-01"], True),
        ("week_ending,n\n43831,1\n", {}, ["2020-01-01"], True),
        ("date,n\n1577836800,1\n", {}, ["2020-01-01"], True),
        ("month,n\n2020-02,1\n", {}, ["2020-02-01"], False),
        ("year,month,n\n2020,December,1\n2020,Mar,1\n", {}, ["2020-03-01", "2020-12-01"], False),
        ("day,month,year,n\n2,1,2020,1\n", {"time": "date"}, ["2020-01-02"], False),
        ("week,n\n2020-W53,1\n2021-W01,1\n", {}, ["2020-12-28", "2021-01-04"], False),
        ("week,n\n2020-W53,1\n", {"weeks": "mmwr"}, ["2020-12-27"], False),
        ("year_week,n\n2020-01,1\n", {"weeks": "iso"}, ["2019-12-30"], False),
        ("mmwr_week,n\n202452,1\n202501,1\n", {}, ["2024-12-22", "2024-12-29"], False),
        ("year,week,n\n2014,53,1\n2015,1,1\n", {}, ["2014-12-28", "2015-01-04"], False),
        (
            "year,week,n\n2024,52,1\n2025,1,1\n",
            {"time": "week"},
            ["2024-12-23", "2024-12-30"],
            True,
        ),
        ("y,w,end,n\n2024,1,2024-01-06,1\n", {"time": ["y", "w"]}, ["2023-12-31"], False),
    ],
)
def test_dates_and_weeks(content, options, days, warned):
    table = read_table(content.encode(), **options)
    assert (table.dated, table.times.dtype) == (True, float)
    assert_array_equal(table.times, np.array(days, "datetime64[h]").astype(float) / 24)
    assert bool(table.warnings) == warned


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("year,week,n\n2014,52,1\n2015,1,1\n", {}, 'weeks = "iso" or weeks = "mmwr"'),
        ("week,n\n2021-W52,1\n2021-W53,1\n", {}, "row 3"),
        ("a,b,n\n2020-01-01,2020-01-07,1\n2020-01-08,2020-01-14,1\n", {}, "'a' and 'b'"),
        ("a,b\n1,2\n", {}, "name the column of times"),
        (CLEAN, {"repeat": "sum"}, "Did you mean 'repeats'"),
        (CLEAN, {"repeats": "add"}, "Choose from: sum, keep"),
        (CLEAN, {"time": 3}, "data.time: expected"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (CLEAN, {"separator": ";;"}, "one character"),
        (CLEAN, {"header": 9}, "row 9 of data is empty"),
    ],
)
def test_open_choices_and_bad_options_name_their_key(content, options, message):
    with pytest.raises(InputError, match=message):
        read_table(content.encode(), **options)


PARTS = b"""date,age,n
2024-01-01,young,1
2024-01-01,old,2
2024-01-01,00+,3
2024-01-02,young,4
2024-01-02,old,
2024-01-02,00+,4
"""


def test_parts_are_summed_or_kept_on_request():
    summed = read_table(PARTS, where={"AGE": ["young", "Old"]}, repeats="sum")
    assert list(summed["n"]) == [3, 4]
    assert "lack a part, first at 2024-01-02" in summed.warnings[0]
    assert "'00+' looks like the total" in read_table(PARTS, repeats="sum").warnings[-1]
    kept = read_table(PARTS, repeats="keep")
    assert (len(kept), kept.warnings) == (6, [])


def test_one_table_for_each_label():
    tables = read_tables(io.BytesIO(PARTS), "age", name="ages.csv")
    assert list(tables) == ["young", "old", "00+"]
    assert (tables["young"].columns, list(tables["young"]["n"])) == (["n"], [1, 4])
    assert tables["old"]._place(1) == "ages.csv, row 6"


def test_tables_are_built_extended_and_pickled():
    table = table_of("week", [21, 0, 7], False, {"New cases": [3, 1, 2]})
    table = pickle.loads(pickle.dumps(table._with_columns({"b": [4, 5, 6]}, ["Mind."])))
    assert (table.period, list(table["new_CASES"]), table.warnings) == (7, [1, 2, 3], ["Mind."])
    assert table_of("t", [0, 2, 5], False, {}).period is None


def test_a_large_file_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "LARGEST_FILE", 10)
    (file := tmp_path / "large.csv").write_text(CLEAN)
    for source in (file, CLEAN.encode(), io.BytesIO(CLEAN.encode())):
        with pytest.raises(InputError, match="larger than the limit"):
            read_table(source)


def test_a_small_clean_file_needs_no_heavy_library():
    script = (
        f"import sys, colloc; colloc.read_table({CLEAN.encode()!r});"
        "sys.exit(bool({'pandas', 'charset_normalizer', 'python_calamine'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


HUB = b"date,location,name,value\n" + b"".join(
    b"2024-01-%d,%s,%d\n" % (day, place, day)
    for day in (13, 20)
    for place in (b"01,Alabama", b"02,Alaska", b"US,All")
)


@pytest.mark.parametrize("where", [{"location": "US"}, {"location": "01"}, {"name": "All"}])
def test_codes_among_text_are_labels(where):
    found = overview(HUB, where=where)
    assert (list(found["columns"]), found["warnings"]) == (["value"], [])
    assert list(found["labels"]) == ["location", "name"]


def test_a_column_that_chooses_rows_by_text_is_a_label():
    found = overview(HUB.replace(b",0", b",1"), where={"location": "US"})
    assert (list(found["columns"]), found["warnings"]) == (["value"], [])


@pytest.mark.parametrize("other", ["AYR", "<b>Ayr</b>", "**Ayr**", "A\tyr", "\x1b[1mAyr\x1b[0m"])
def test_a_label_in_another_spelling_is_not_dropped_in_silence(other):
    table = read_table({"t": [0, 1, 2], "town": ["Ayr", other, "Ely"]}, where={"town": "Ayr"})
    assert len(table) == 1
    assert re.search("row 2.*is left out, though it looks like 'Ayr'", table.warnings[0])
