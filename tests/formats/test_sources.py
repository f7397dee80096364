import numpy as np
import pytest

import colloc

GOOD = """store = "s.sqlite"
[sources.a]
file = "a.csv"
time = "day"
region = "North"
columns = { x = "amount" }
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('store = "s.sqlite"', "", "store: expected text"),
        ("[sources.a]", "[[sources]]", r"\[sources.NAME\]"),
        ("region =", "regoin =", "sources.a: unknown key 'regoin'. Did you mean 'region'"),
        ('region = "North"', "", "either `region`"),
        ('"North"', "7", "sources.a.region: expected text"),
        ("{ x =", "{ Date =", "its own column 'Date'"),
        ("{ x =", '{ X = "b", x =', "are one name"),
        ("time =", "timeout = 0\ntime =", "sources.a.timeout: expected a number from"),
        ("store =", "retries = 99\nstore =", "retries: expected a number from 0 to 10"),
        ("time =", "priority = 0.5\ntime =", "priority: expected a whole number"),
        ("time =", "weeks = 'isso'\ntime =", "sources.a.weeks: unknown choice 'isso'"),
        ('"a.csv"', '"http://me:SECRET@127.0.0.1/a"', "Give it as `url`"),
        ('file = "a.csv"', 'url = "me:SECRET@127.0.0.1"', "expected http"),
        ('file = "a.csv"', 'url = ["SECRET"]', "expected text"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, old, new, message):
    (file := tmp_path / "sources.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(colloc.InputError, match=message) as caught:
        colloc.collect(file)
    assert "SECRET" not in str(caught.value)
    assert list(tmp_path.iterdir()) == [file]


def test_a_problem_file_fits_a_region_as_it_was_known(tmp_path):
    (tmp_path / "sources.toml").write_text(GOOD)
    for at, rate in [("2024-02-01", 0.5), ("2024-03-01", 0.25)]:
        rows = "".join(f"{day},{np.exp(-rate * day)}\n" for day in range(5))
        (tmp_path / "a.csv").write_text(f"day,amount\n{rows}")
        colloc.collect(tmp_path / "sources.toml", at=at)

    def load(keys):
        (tmp_path / "fit.toml").write_text(
            'model.odes = { x = "-k*x" }\nobserve.x = "x"\nparameters.k = { guess = 1 }\n'
            f'initial.x = 1\n[data]\nstore = "s.sqlite"\n{keys}'
        )
        return colloc.load(tmp_path / "fit.toml")

    for keys, rate in [("", 0.25), ("as_of = 2024-02-15\nuntil = 3", 0.5)]:
        assert load(f'region = "north"\n{keys}').solve().estimates["k"] == pytest.approx(rate, 1e-5)
    with pytest.raises(colloc.InputError, match=r"unknown region 'Nort'\. Did you mean 'North'"):
        load('region = "Nort"')
    with pytest.raises(colloc.InputError, match="Did you mean 'as_of'"):
        load('region = "North"\nasof = 2024-02-15')
