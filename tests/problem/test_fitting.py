import math

import pytest

from urcc_hw import InputError
from urcc_hw.problem.fitting import fit_callable
from urcc_hw.problem.formula import Formula

ROOT_PI = math.sqrt(math.pi)


@pytest.mark.parametrize(
    ("text", "end", "signed", "absolute"),
    [
        ("cos(t)", 3 * math.pi, 0, 6),
        ("sin(1000*t)", math.pi, 0, 2),
        ("(t - 1)**2 - 1e-6", 2, 2 / 3 - 2e-6, 2 / 3 - 2e-6 + 8e-9 / 3),
        ("exp(-((t - 3.3)/1e-6)**2)", 10, 1e-6 * ROOT_PI, 1e-6 * ROOT_PI),
        ("sin(t) + 1e6*exp(-((t - 1.3)/1e-6)**2)", math.pi, 2 + ROOT_PI, 2 + ROOT_PI),
        ("1/(1 + ((t - 2)*1e7)**2)", 4, 2e-7 * math.atan(2e7), 2e-7 * math.atan(2e7)),
        ("-sech((t - 1)*1e5)", 3, -1e-5 * math.pi, 1e-5 * math.pi),
        ("tanh((t - 1)*1e6) - tanh((t - 1.0001)*1e6)", 3, 2e-4, 2e-4),
        ("Heaviside(t - 1)*Heaviside(1.00001 - t)", 5, 1e-5, 1e-5),
        ("Max(0, 1 - Abs(t - 0.7)/1e-5)", 5, 1e-5, 1e-5),
        ("sign(sin(20*t))", math.pi, 0, math.pi),
        ("Piecewise((t, t < 1), (0, t < 2), (-1, True))", 3, -0.5, 1.5),
        ("Abs(t**2 - 2*t + 1)", 2, 2 / 3, 2 / 3),
        ("Mod(t, 0.25)", 2, 0.25, 0.25),
        ("sqrt(1 - t**2)", 1, math.pi / 4, math.pi / 4),
        ("sqrt(t - 1)*Heaviside(t - 1)", 2, 2 / 3, 2 / 3),
        ("sin(t)/t", math.pi, 1.851937051982466, 1.851937051982466),
        ("1e9*sin(1e9*t)", math.pi * 2e-9, 0, 4),
    ],
)
def test_integrals_of_formulas(text, end, signed, absolute):
    curve = Formula.parse(text, {}).curve(end, 1).split_at_zeros()
    assert curve.strength == pytest.approx(absolute, rel=1e-10, abs=0)
    assert curve.integrals.sum() == pytest.approx(signed, abs=1e-10 * absolute)


@pytest.mark.parametrize(
    ("function", "breakpoints", "absolute"),
    [
        (lambda t: math.exp(-(((t - 3.3) / 1e-4) ** 2)), [], 1e-4 * ROOT_PI),
        (lambda t: math.exp(-(((t - 3.3) / 1e-7) ** 2)), [3.3], 1e-7 * ROOT_PI),
        (lambda t: 1 if t < 3 else -2, [], 17),
        (lambda t: float(1 <= t < 1.00001), [1, 1.00001], 1e-5),
        (lambda t: math.sin(math.pi * t), [], 20 / math.pi),
    ],
)
def test_integrals_of_functions(function, breakpoints, absolute):
    curve = fit_callable(function, 10, 1, breakpoints).split_at_zeros()
    assert curve.strength == pytest.approx(absolute, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/t", "singular at t = 0"),
        ("tan(t)", "singular at t = 1.5708"),
        ("log(t)", "singular"),
        ("1/(t - 0.3)**2", "singular at t = 0.3"),
        ("sqrt(t - 1)", "not a finite real number"),
        ("sqrt(Abs(t - 1.1) - 1e-5)", "not a finite real number"),
        ("exp(1000*t)", "not a finite real number"),
        ("Piecewise((1, t < 1))", "not a finite real number"),
        ("sin(1e9*t)", "too quickly"),
    ],
)
def test_unusable_formulas_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula.parse(text, {}).curve(2, 1)


@pytest.mark.parametrize("function", [lambda t: 1j * t, lambda t: None, lambda t: 1 / (t - 0.3)])
def test_unusable_functions_are_refused(function):
    with pytest.raises(InputError, match=r"t = "):
        fit_callable(function, 1, 1, [])
