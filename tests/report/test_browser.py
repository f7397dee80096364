"""The page, as a real browser shows it."""

import csv
import shutil

import pytest
from playwright.sync_api import sync_playwright

import colloc
from problems.tables import boarding_school
from tests.control_results import solved
from tests.helpers import SIR, positive, school

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
DESKTOP, PHONE = 1280, 360

COLUMN = '=1+1<img src="x.png" onerror="document.title=1">$_$'
DATASETS = ["@A1</td><script>document.title=2</script>", "+{{7*7}}" + "W" * 60]
MODEL = "</title><b id=bold>SIR"


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH, so the report is not tested in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture(scope="module")
def plain_page(tmp_path_factory):
    result = school().solve()
    intervals = colloc.intervals(result, "profile", workers=1)
    page = colloc.write_report(result, tmp_path_factory.mktemp("school"), intervals)
    # Alone in a folder, as it arrives by mail.
    return page.rename(tmp_path_factory.mktemp("alone") / page.name)


@pytest.fixture(scope="module")
def hostile_page(tmp_path_factory):
    table = boarding_school()
    data = {"date": table["date"], COLUMN: table["in_bed"]}
    result = colloc.fit(
        SIR.extend(name=MODEL),
        dict.fromkeys(DATASETS, colloc.Dataset(data)),
        time="date",
        observe={COLUMN: "I"},
        parameters={"N": 763, "beta": positive(), "gamma": positive()},
        initial={"S": 760, "I": positive(3), "R": 0},
    )
    return colloc.write_report(result, tmp_path_factory.mktemp("hostile"))


def opened(browser, path, width):
    """The page, once it is known to load cleanly and to fit the width."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        == [True] * page.locator("figure").count()
    )
    assert page.locator("script").count() == 0
    return page


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_page_shows_the_verdict_and_the_estimates(browser, plain_page, width):
    page = opened(browser, plain_page, width)
    verdict = page.locator("#verdict")
    assert verdict.inner_text().startswith("Converged and verified")
    assert verdict.bounding_box()["y"] < 200
    rows = [
        row.locator("th, td").all_inner_texts() for row in page.locator("#estimates tbody tr").all()
    ]
    assert [row[:2] for row in rows[:2]] == [["beta", "1.6998"], ["gamma", "0.44687"]]
    assert rows[0][3].split() == ["1.6434", "to", "1.7584"]
    box = page.locator("#estimates table").bounding_box()
    assert box["x"] + box["width"] <= width
    assert page.locator("figure").count() == 5


@pytest.mark.parametrize("kind", ["policy", "phases"])
def test_the_page_of_a_control_result_fits_a_phone(browser, kind, tmp_path):
    page = opened(browser, colloc.write_report(solved(kind), tmp_path), PHONE)
    assert page.locator("#verdict").inner_text().startswith("Converged and verified")
    assert page.locator("figure").count() == 2
    assert page.locator("#bold").count() == 0


def test_names_stay_text_in_the_page(browser, hostile_page):
    page = opened(browser, hostile_page, PHONE)
    assert page.title() == f"Fit of {MODEL}"
    assert page.locator("#bold").count() == 0
    assert COLUMN in page.locator("#fit table").inner_text()
    for name in DATASETS:
        assert name in page.locator("#estimates table").inner_text()


def test_names_stay_text_in_the_tables(hostile_page):
    cells = set()
    for path in hostile_page.parent.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {f"'{name}" for name in [COLUMN, *DATASETS]} <= cells
    assert [cell for cell in cells if cell.startswith(("=", "+", "@"))] == []
