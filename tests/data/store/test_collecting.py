import csv
import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pytest

import colloc


def daily(*values):
    days = (date(2024, 1, 1) + timedelta(day) for day in range(len(values)))
    return "date,cases\n" + "".join(f"{d},{v}\n" for d, v in zip(days, values, strict=True))


def cases(done, as_of=None):
    return list(done.store.table("North", as_of)["cases"])


def test_the_preferred_source_wins_and_the_other_fills_its_gaps(collect):
    done = collect({"a.csv": daily(1, "", 100), "b.csv": daily(1, 2, 104, 4)}, a="", b="")
    assert cases(done) == [1, 2, 100, 4]
    (row,) = done.store.disagreements()
    assert list(row.values()) == ["North", "cases", "2024-01-03", 100, "a", 104, "b"]
    assert done.store.disagreements(tolerance=0.05) == []


def test_a_value_that_changes_and_changes_back(collect):
    for day, value in [(1, 5), (2, 5), (3, 8), (5, 5)]:
        done = collect({"a.csv": daily(value)}, at=f"2024-02-0{day}T12:00", a="")
    assert [(row["previous"], row["value"], row["collected"]) for row in done.store.history()] == [
        (None, 5, "2024-02-01T12:00:00Z"),
        (5, 8, "2024-02-03T12:00:00Z"),
        (8, 5, "2024-02-05T12:00:00Z"),
    ]
    assert [cases(done, date(2024, 2, day))[0] for day in range(1, 6)] == [5, 5, 8, 8, 5]
    assert cases(done, "2024-02-03T14:59+03:00") == [5]
    with pytest.raises(colloc.InputError, match="first values were collected at 2024-02-01"):
        cases(done, "2024-01-31")
    with pytest.raises(colloc.InputError, match="Start with the oldest"):
        collect(at="2024-02-04", a="")


def test_a_new_priority_holds_from_then_on_even_for_a_source_that_is_down(collect, tmp_path):
    collect({"a.csv": daily(1), "b.csv": daily(2)}, at="2024-02-01", a="priority = 5", b="")
    (tmp_path / "a.csv").unlink()
    done = collect(a="priority = 1", b="")
    assert (done.status, cases(done), cases(done, "2024-02-01")) == ("incomplete", [1], [2])


def test_collecting_twice_changes_no_byte(collect, tmp_path):
    sources = {"a": "", "b": 'file = "b.csv.gz"', "gone": ""}
    collect({"a.csv": daily(1, 0.1), "b.csv.gz": gzip.compress(daily(3).encode())}, **sources)
    before = (tmp_path / "s.sqlite").read_bytes()
    again = collect(**sources)
    assert [(one.values, one.new + one.revised) for one in again.sources] == [
        (2, 0),
        (1, 0),
        (0, 0),
    ]
    assert (tmp_path / "s.sqlite").read_bytes() == before


WHOLE = "date,cases,tests\n" + "".join(f"2024-01-0{day},{day},{day}00\n" for day in range(1, 9))
BOTH = 'columns = ["cases", "tests"]\nmegabytes = 0.001'


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (WHOLE[:-2], "lacks the line end"),
        (WHOLE[:-5], "lacks cells"),
        (WHOLE[:-8], "lacks cells"),
        (WHOLE[: WHOLE.index("2024-01-05")], "has 4 values, and had 8"),
        (WHOLE.replace("00\n", "00\n" + " " * 200 + "\n"), "larger than 0.001 MB"),
        (WHOLE.replace("cases", "new_cases"), "Did you mean 'new_cases'"),
        (WHOLE.replace("300", "many"), "not a number"),
        (WHOLE + "2024-01-08,9,9\n", "2024-01-08"),
        (WHOLE.replace("2024-01-0", ""), "its times are numbers"),
    ],
)
def test_a_damaged_source_is_kept_out_and_the_others_land(collect, damaged, cause):
    before = collect({"a.csv": WHOLE}, a=BOTH).store.history()
    done = collect({"a.csv": damaged, "b.csv": daily(1)}, a=BOTH, b='region = "South"')
    assert cause in done.sources[0].error
    assert (done.store.history("North"), done.sources[1].new) == (before, 1)


def test_a_cut_number_in_a_source_that_never_had_a_last_line_end(collect):
    collect({"a.csv": WHOLE[:-1]}, a=BOTH)
    assert "ends in 80, once 800" in collect({"a.csv": WHOLE[:-2]}, a=BOTH).sources[0].error
    assert collect(a=f"{BOTH}\nopen_end = true").sources[0].revised == 1


def test_a_note_below_the_table_is_no_cut_row(collect):
    assert collect({"a.csv": WHOLE + "Source: ministry, weekly"}, a=BOTH).sources[0].new == 16


def test_values_that_a_source_drops_are_kept(collect):
    collect({"a.csv": daily(1, 2, 3, 4)}, a="")
    done = collect({"a.csv": daily("", 5)}, a="least_share = 0")
    assert cases(done) == [1, 5, 3, 4]
    assert any("no longer gives 3" in warning for warning in done.warnings)
    assert collect(a="").status == "collected"


def test_regions_stay_text_and_take_their_new_names(collect):
    hostile = "x'); DROP TABLE revisions; --"
    names = ["007", "7", "NA", hostile, "Мск", "NORTH "]
    table = "date,area,cases\n" + "".join(f'2024-01-02,"{n}",{i}\n' for i, n in enumerate(names))
    keys = 'region_column = "Area"\nrename = { "мск" = "Moscow", Nort = "x" }'
    done = collect({"a.csv": daily(9), "b.csv": table}, a="", b=keys)
    served = {row["region"]: done.store.table(row["region"]) for row in done.store.regions()}
    found = {name: list(table["cases"]) for name, table in served.items()}
    assert found == {"007": [0], "7": [1], "NA": [2], hostile: [3], "Moscow": [4], "North": [9, 5]}
    assert any("'Nort'" in warning for warning in done.warnings)


def test_reading_options_apply_to_each_region(collect):
    rows = ["01,A,all,1", "02,A,all,2", "02,A,old,7", "01,B,all,3", "02,C,old,4", "02,,all,6"]
    table = "date,area,age,cases\n" + "".join(f"2024-01-{row}\n" for row in rows)
    keys = 'region_column = "area"\nwhere = { age = "all" }\nfrom = 2024-01-02'
    done = collect({"a.csv": table}, a=keys)
    assert [(row["region"], row["value"]) for row in done.store.history()] == [("A", 2)]
    assert any("no region" in warning for warning in done.warnings)


def test_a_long_table_in_which_a_region_lacks_a_series(collect):
    table = "date,area,kind,n\n2024-01-01,A,cases,5\n2024-01-01,A,died,1\n2024-01-01,B,cases,2\n"
    keys = 'region_column = "area"\nseries = "kind"\ncolumns = ["cases", "died"]'
    regions = collect({"a.csv": table}, a=keys).store.regions()
    assert [row["series"] for row in regions] == [["cases", "died"], ["cases"]]


def test_day_and_month_are_settled_by_the_whole_file(collect):
    table = "date,area,cases\n01/02/2024,A,1\n13/02/2024,A,2\n01/02/2024,B,3\n"
    done = collect({"a.csv": table}, a='region_column = "area"')
    assert [row["first"] for row in done.store.regions()] == ["2024-02-01"] * 2


def test_two_regions_renamed_to_one_must_not_overlap(collect):
    table = "date,area,cases\n2024-01-01,A,1\n2024-01-01,B,2\n"
    done = collect({"a.csv": table}, a='region_column = "area"\nrename = { B = "A" }')
    assert "two rows" in done.sources[0].error


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        ("PRAGMA application_id = 0", "not a colloc data store"),
        (None, "not a colloc data store"),
    ],
)
def test_a_newer_or_foreign_file_is_left_untouched(collect, tmp_path, change, cause):
    path = collect({"a.csv": daily(1)}, a="").store.path
    if change:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(change)
    else:
        path.write_text(daily(1))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for use in (lambda: collect(a=""), lambda: colloc.Store(path)):
        with pytest.raises(colloc.InputError, match=cause):
            use()
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


STALLING = """
import sqlite3, sys, colloc

def connect(*arguments, connect=sqlite3.connect, **options):
    connection = connect(*arguments, **options)
    connection.execute("PRAGMA cache_size = 1")  # so that the file itself is half written
    def stall(statement):
        if statement == "COMMIT" and connection.total_changes:
            print("writing", flush=True)
            sys.stdin.read()
    connection.set_trace_callback(stall)
    return connection

sqlite3.connect = connect
colloc.collect(sys.argv[1])
"""


def test_a_process_killed_in_mid_write_leaves_the_store_whole(collect, tmp_path):
    done = collect({"a.csv": daily(1, 2)}, a="")
    before = done.store.path.read_bytes()
    (tmp_path / "a.csv").write_text(daily(*range(3000)))
    command = [sys.executable, "-c", STALLING, tmp_path / "sources.toml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"writing"
    assert done.store.path.read_bytes() != before
    assert cases(done) == [1, 2]
    assert done.store.path.read_bytes() == before
    assert cases(collect(a="")) == list(range(3000))


def test_a_published_file_with_dates_across_and_provinces_to_add(reference, tmp_path):
    file = reference / "data/as_published/time_series_covid19_deaths_global.csv"
    (tmp_path / "s.toml").write_text(
        f"store = 's.sqlite'\n[sources.a]\nfile = '{file}'\nregion_column = 'Country/Region'\n"
        "columns = { deaths = 'value' }\nrepeats = 'sum'"
    )
    store = colloc.collect(tmp_path / "s.toml").store
    totals = {}
    for row in list(csv.reader(file.read_text().splitlines()))[1:]:
        totals[row[1]] = totals.get(row[1], 0) + np.array(row[4:], dtype=float)
    served = {row["region"]: store.table(row["region"])["deaths"] for row in store.regions()}
    np.testing.assert_equal(served, totals)
