import functools
import math

import numpy as np
import pytest
import sympy

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.expressions import sympy_formula
from urcc_hw.problem.formula import Formula, constant_value
from urcc_hw.problem.formula_tree import FUNCTION_NAMES

T = sympy.Symbol("t")
SEVERAL_ARGUMENTS = {"Max", "Min", "Mod", "Piecewise", "power"}
EXPRESSIONS = [
    *(
        getattr(sympy, name)(T / 3 + (1 if name == "acosh" else 0))
        for name in FUNCTION_NAMES
        if name not in SEVERAL_ARGUMENTS and hasattr(sympy, name)
    ),
    sympy.Max(T, 1, T**2),
    sympy.Min(T, sympy.cos(T)),
    sympy.Mod(3 * T, 0.7),
    sympy.Heaviside(T - 1, 1),
    sympy.Piecewise((T, T < 1), (-2, (T >= 1.2) & (T < 2) | (T > 2.5)), (T**2, True)),
    (T - 1) ** 3 + (T + 1) ** -2 - 2**T + sympy.Abs(sympy.sin(5 * T)) * sympy.sinc(4 * T),
]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_values_match_sympy_and_lie_in_their_enclosures(expression):
    formula = Formula.parse(sympy_formula(expression, ()), {})
    times = np.array([0.13, 0.9, 1.1, 1.7, 2.3, 2.9])
    assert formula(times) == pytest.approx([float(expression.subs(T, time)) for time in times])
    starts, ends = np.sort(np.random.default_rng(0).uniform(0.01, 2.99, (2, 200)), axis=0)
    low, high, _ = formula.enclose(starts, ends)
    inside = formula(np.linspace(starts, ends, 50))
    assert np.all((low - 1e-12 <= inside) & (inside <= high + 1e-12))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4*2", 4),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1.5D-1 + .5e1", 5.15),
        ("\N{MINUS SIGN}lambda \N{MULTIPLICATION SIGN} pi", -3 * math.pi),
        ("log(8, 2) + abs(-1)", 4),
        ("Piecewise((1, 0 < lambda < 2), (2, (lambda + 1) > 3))", 2),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_syntax(text, value):
    assert constant_value(text, {"lambda": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').mkdir('ran')", "unknown function"),
        ("omega.real", "found '.'"),
        ("[1][0]", "found '\\['"),
        ("omgea", "did you mean 'omega'"),
        ("Cos(1)", "did you mean 'cos'"),
        ("2 omega", "operator such as '\\*'"),
        ("omega(2)", "not a function"),
        ("0,5", "found ','"),
        ("sin(1, 2)", "does not take 2"),
        ("sin(1", "the end"),
        ("", "the end"),
        ("t", "unknown name 't'"),
        ("9**9**9**9", "no finite real value"),
        ("sqrt(-1)", "no finite real value"),
        ("0/0", "no finite real value"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("-" * 5000 + "1", "nested"),
        ("tan(" * 40 + "1" + ")" * 40, "expands"),
        ("1" * 200_000, "long"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        constant_value(text, {"omega": 1})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("np.sin(np.pi*t) + math.e", lambda t: np.sin(np.pi * t) + np.e),
        ("np.sinc(t) - sinc(t)", lambda t: np.sinc(t) - np.sin(t) / t),
        ("np.arctan(t) * numpy.log10(t)", lambda t: np.arctan(t) * np.log10(t)),
        ("np.power(t, 3) + np.square(t) + log2(t)", lambda t: t**3 + t**2 + np.log2(t)),
        ("np.where(t < 1, t, np.maximum(t, 2))", lambda t: np.where(t < 1, t, np.maximum(t, 2))),
        ("np.heaviside(t - 1, 0.5)", lambda t: np.heaviside(t - 1, 0.5)),
        ("t * (t > 1) * (t < 2)", lambda t: t * (t > 1) * (t < 2)),
        (
            "3 * (1 < t <= 2) - ((t < 1) | (t > 2.5))",
            lambda t: 3 * (1 < t <= 2) - (not 1 < t < 2.5),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_numpys_spellings_and_windows(text, function):
    times = np.array([0.13, 0.9, 1.1, 1.7, 2.3, 2.9])
    assert Formula.parse(text, {})(times) == pytest.approx([float(function(t)) for t in times])


def z_after(coefficient, **fields):
    """Return the mean of Z after a rotation about X by twice the area up to t = 3."""
    problem = urcc_hw.Problem(
        hamiltonian=[(coefficient, "X0")],
        observables={"z": "Z0"},
        time=3,
        initial_state="0",
        **fields,
    )
    return urcc_hw.exact_values(problem)["z", 3]


def test_a_narrow_window_is_not_stepped_over():
    assert z_after("5000 * (t > 1.2345) * (t < 1.2346)") == pytest.approx(math.cos(1), abs=1e-7)


@pytest.mark.parametrize(
    "function",
    [
        lambda t, args: args["w"] * t,
        lambda t, w: w * t,
        lambda t, w=0.1: w * t,
        lambda t, _: t / 10,
        functools.wraps(lambda t, w: 0)(lambda t: t / 10),
        lambda t, args=None: args["w"] * t,
        lambda t, **named: named["w"] * t,
    ],
)
def test_qutips_signatures(function, caplog):
    assert z_after(function, parameters={"w": 0.1}) == pytest.approx(math.cos(0.9))
    assert not caplog.text


@pytest.mark.parametrize(
    "function",
    [
        lambda t, w=0.1: w * t,
        lambda t, args=None: (args or {}).get("w", 0.1) * t,
        lambda t, **named: named.get("w", 0.1) * t,
    ],
)
def test_a_default_that_hides_a_parameter_is_kept_and_pointed_out(function, caplog):
    assert z_after(function, parameters={"w": 0.3}) == pytest.approx(math.cos(0.9))
    assert "keeps its own defaults" in caplog.text


def test_remainders_and_clipping():
    times = np.linspace(0.01, 3, 50)
    found = Formula.parse("1 + 3*t % 2 * 5 - np.clip(t, 1, 2)", {})(times)
    assert found == pytest.approx(1 + 3 * times % 2 * 5 - np.clip(times, 1, 2))


def test_a_number_that_ends_in_a_parameters_name_is_pointed_out(caplog):
    assert z_after("1E0 / 6", parameters={"E0": 5}) == pytest.approx(math.cos(1))
    assert "1E0 is one number" in caplog.text


@pytest.mark.parametrize(
    ("coefficient", "cause"),
    [
        (lambda t, args: args["v"], r"args\['v'\]"),
        (lambda t, t_0: t - t_0, "'t_0' has no value"),
        (lambda t, omega: omega, "'omega' has no value"),
        (sympy.Symbol("E") * T, "'E' has no value"),
        (sympy.Symbol("pi") * T, "'pi' has no value"),
        (sympy.Symbol("1+1") * T, "has no value"),
    ],
)
def test_a_name_without_a_value_is_refused(coefficient, cause):
    with pytest.raises(InputError, match=cause):
        z_after(coefficient)


def test_e_is_a_parameter_if_defined_and_is_remarked_on_if_not(caplog):
    assert z_after(sympy.Symbol("E"), parameters={"E": 0.1}) == pytest.approx(math.cos(0.6))
    assert z_after(sympy.E / 6) == pytest.approx(math.cos(math.e))
    assert not caplog.text
    assert z_after("E / 6") == pytest.approx(math.cos(math.e))
    assert "E is 2.718" in caplog.text
