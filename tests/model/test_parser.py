import contextlib
import inspect
import itertools
import pickle
import sys

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

from colloc import InputError, Model
from colloc.model.operations import FUNCTIONS
from colloc.model.parser import MOST_NESTING, parse
from colloc.model.printing import to_text
from colloc.model.symbolic import to_symbolic

VALUES = {"x": np.float64(0.7), "y": np.float64(-1.3), "z": np.float64(2)}
FORMS = ["{}+{}", "{} - {}", "{}*{}", "{}/{}", "{}**{}", "-{}", "+{}", "({})", "sin({})"]
FORMS += ["max({}, {})", "where({} < x, {}, y)"]
formulas = st.recursive(
    st.sampled_from("xyz"),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=24,
)
NESTINGS = ["({})", "-{}", "+{}", "x^{}", "abs({})", "max(x, {})", "where({} > 0, x, x)"]


def nested(form, depth):
    opening, closing = form.split("{}")
    return opening * depth + "x" + closing * depth


@given(formulas)
def test_values_agree_with_python(text):
    with np.errstate(all="ignore"):
        expected = eval(text, VALUES | {"sin": np.sin, "max": np.fmax, "where": np.where})
    assert_allclose(parse(text).evaluate(VALUES), expected, rtol=1e-12)


@given(formulas)
def test_printed_text_reads_back(text):
    printed = to_text(parse(text))
    assert to_text(parse(printed)) == printed
    assert_equal(parse(printed).evaluate(VALUES), parse(text).evaluate(VALUES))


@given(st.text() | st.lists(st.sampled_from([*"x1.e+-*/^(),<= ²", "max(", "where("])).map("".join))
def test_any_text_is_an_expression_or_an_input_error(text):
    with contextlib.suppress(InputError):
        expression = parse(text)
        assert all(name in text for name in expression.names)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8/4/2", 1),
        ("1.e1+.5", 10.5),
        ("pow(2,ln(1))", 1),
    ],
)
def test_precedence_and_spellings(text, value):
    assert parse(text).evaluate({}) == value


@pytest.mark.parametrize("form", NESTINGS)
def test_nesting_has_one_limit_even_on_a_deep_stack(form):
    def from_depth(frames, text):
        return from_depth(frames - 1, text) if frames else parse(text)

    for frames in (0, sys.getrecursionlimit() - len(inspect.stack(0)) - 60):
        deepest = from_depth(frames, nested(form, MOST_NESTING))
        assert parse(to_text(deepest)).names == ("x",)
        for depth in (MOST_NESTING + 1, 1500):
            with pytest.raises(InputError, match="nested more than 100"):
                from_depth(frames, nested(form, depth))


def test_pow_counts_the_levels_of_its_printed_form():
    assert parse(to_text(parse(nested("pow(2, 1 + {})", 50)))).names == ("x",)
    with pytest.raises(InputError, match="nested more than 100"):
        parse(nested("pow(2, 1 + {})", 51))


def test_length_is_not_nesting():
    long_sum = pickle.loads(pickle.dumps(parse("+".join(["x"] * 10_000))))
    assert parse(to_text(long_sum)).evaluate({"x": 2.0}) == 20_000
    long_list = parse(f"max({', '.join(map(str, range(500)))})")
    assert parse(to_text(long_list)).evaluate({}) == 499


def test_special_looking_names_are_ordinary():
    names = ("I", "E", "N", "S", "gamma", "lambda", "e", "exp", "None", "β₁", "γ", "больные")
    assert tuple(Model({"x": " * ".join(names)}).parameters) == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "only numbers, names") for text in ["x.real", "x[0]", "'x'", "x % 2", "x; y"]),
        *((text, "only numbers, names") for text in ["x == 1", "x²", "½*x", "x − y", "x\0", "٣"]),
        ("__import__('os')", "unknown function '__import__'"),
        ("lambda x: x", "expected an operator"),
        ("x if y else z", "write where"),
        ("x > 0", "write where"),
        ("where(x, 1, 2)", "expected <, <="),
        ("2x", r"write \*"),
        ("epx(x)", "Did you mean 'exp'"),
        ("max(x)", "max takes 2 or more arguments, not 1"),
        ("exp(x, y)", "exp takes 1 argument, not 2"),
        ("(x + y", "found the end, at column 7"),
        ("", "found the end"),
        ("1e999", "too large"),
        (None, "expected a number"),
    ],
)
def test_anything_but_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=f"^model.odes.x: .*{message}"):
        Model({"x": text})


@pytest.mark.parametrize(
    "text",
    [
        *(f"x {op} y" for op in "+-*/^"),
        *(f"where(x {op} y, log(x), sqrt(y))" for op in ["<", "<=", ">", ">="]),
        *(f"{name}({'x, y'[: 3 * f.arity - 2]})" for name, f in FUNCTIONS.items() if f.arity < 3),
        *("-x", "x^3", "x^-2", "x^0.5", "2^x", "sqrt(x^2)", "max(sqrt(x), y)", "min(x, log(y))"),
    ],
)
def test_numbers_and_symbols_mean_the_same(text):
    points = np.array(list(itertools.product([-2, -0.4, 0, 0.3, 1, 2.5], repeat=2))).T
    column, arguments = to_symbolic([parse(text)], ["x", "y"])
    symbolic = ca.Function("f", arguments, [column])(points).full().ravel()
    assert_allclose(symbolic, parse(text).evaluate({"x": points[0], "y": points[1]}), rtol=1e-14)
