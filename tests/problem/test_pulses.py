import math
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.model import blocks_of

import harness

PROBLEM = """
time = 2
initial_state = "0"
[[hamiltonian]]
coefficient = {{ file = "pulse.csv", interpolation = "{}"{} }}
terms = "X0"
[observables]
z = "Z0"
"""


def load(pulse, interpolation="linear", keys="", encoding="utf-8"):
    Path("in").mkdir(exist_ok=True)
    Path("in/p.toml").write_text(PROBLEM.format(interpolation, keys))
    Path("in/pulse.csv").write_text(pulse, encoding=encoding)
    return urcc_hw.load_problem("in/p.toml")


def area_of(problem):
    return math.acos(urcc_hw.exact_values(problem)["z", 2]) / 2


@pytest.mark.parametrize(
    "text",
    [
        "time,value\n0,1\n0.5,-1\n2,0.5\n",
        "Drive A\nt (s);amplitude\n\n0;1,0\n0,5;\N{MINUS SIGN}1\n2;5,0D-1\n;\n",
        "# t f\n0 1\n0.5   -1\n2\t0.5",
        '"0","1"\n"0,5",-1\n2,"0,5"',
        "f(t),Time (s)\n1,0\n-1,0.5\n0.5,2",
        "0, 1\n0.5, -1\n2, 0.5",
        "# value,time\n1,0\n-1,0.5\n0.5,2",
        "# saved by the rig\n# amplitude t\n1.0e+00 0.0e+00\n-1 0.5\n0.5 2",
        "value time\n1 0\n-1 0.5\n0.5 2",
        "Rabi (MHz)   time (us)\n1 0\n-1 0.5\n0.5 2",
        "value\ttime\nMHz\tus\n1\t0\n-1\t0.5\n0.5\t2",
        ",t,f\n0,0,1\n1,0.5,-1\n2,2,0.5",
        't,f,Notes\n0,1,"up, 2"\n0.5,-1,\n2,"0,5",off',
        "#TODO! check\nRun 5\nDrive for 3 qubits\n0 1\n0.5 -1\n2 0.5",
        "t f\n0 0 1\n1 0.5 -1\n2 2 0.5",
        "2031-01-05 sweep\n" + "a remark\n" * 30 + "t,f\n0,1\n0.5,-1\n2,0.5",
        " (0+0j) (1+0j)\n (0.5+0j) (-1-0j)\n (2+0j) (0.5+0j)",
    ],
)
@pytest.mark.parametrize(
    ("interpolation", "area", "strength"), [("step", -1, 2), ("linear", -0.375, 0.875)]
)
def test_pulses_from_files(text, interpolation, area, strength):
    problem = load(text, interpolation)
    assert blocks_of(problem)[0].curve.strength == pytest.approx(strength)
    assert urcc_hw.exact_values(problem)["z", 2] == pytest.approx(math.cos(2 * area))


def test_a_pulse_from_lists_with_a_jump_survives_in_a_batch():
    pulse = {"times": [-1, 0.4, 0.4, 1], "values": [0, 1.4, -2, 1], "interpolation": "linear"}
    problem = harness.tiny_problem(hamiltonian=[(pulse, "X0 Y1"), "Z0"])
    twin = harness.tiny_problem(
        hamiltonian=[("Piecewise((t + 1, t < 0.4), (5*t - 4, True))", "X0 Y1"), "Z0"]
    )
    harness.assert_agrees(urcc_hw.run(problem, "b"), urcc_hw.exact_values(twin), 0.05)
    assert urcc_hw.validate("b", sample=1).largest_distance < 1e-9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1\n1,2", "runs from 0 to 1"),
        ("0.1,1\n2,2", "runs from 0.1"),
        ("0,1\n3,2\n2,0", "goes back after 3"),
        ("0,1,5\n2,1,5", "the rows have 3 cells"),
        ("0,1\n1,nan\n2,0", "line 2: 'nan'"),
        ("0,1", "1 row"),
        ("t,f\nNaN,1\n0,1\n2,0", "line 2: 'NaN'"),
        ("t,f\n0,\n0,1\n2,0", "line 2"),
        ("0,1\n1,#DIV/0!\n2,0", "line 2: '#DIV/0!'"),
        ("0\t1\n#REF!\t1\n2\t0", "line 2: '#REF!'"),
        ("0;1\n#WAARDE!;1\n2;0", "line 2: '#WAARDE!'"),
        ("0,1\n1,\n2,0", "line 2"),
        ("0,1\n2,1+1j", 'part = "real"'),
    ],
)
def test_wrong_pulses_are_refused(text, cause):
    with pytest.raises(InputError, match=f"pulse.csv: .*{cause}"):
        load(text)


RAMP = [(0, 0), (1, 0.5), (2, 2.1)]  # It is valid with its columns swapped too.


def ramp(head, delimiter=",", order=1, rows=RAMP):
    return head + "\n" + "".join(delimiter.join(map(str, row[::order])) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        ramp("# quadratic ramp, T = 1"),
        ramp("# Field ramp", " "),
        ramp("# amplitude ramp", " "),
        ramp("# Rabi pulse, time in us"),
        ramp("# Signal generator export, channel A"),
        ramp("# anneal schedule, T = 1 us\ns,A"),
        ramp("tau,t_hop"),
        ramp("# anneal time", " "),
        ramp("Pulse 1", " "),
        ramp("time,value\ns,1"),
        ramp("###\ttime\tvalue", "\t\t"),
        ramp("Rabi drive, time in us\nx,y"),
        ramp("# value,time\n# MHz,us\n# saved by run 3", order=-1),
        ramp("# value,time\nMHz,us", order=-1),
        ramp("# columns: amplitude time", " ", -1),
        ramp("% amplitude time", " ", -1),
        ramp("# Rabi frequency (MHz) time (us)", " ", -1),
        ramp("Omega,Evolution time", order=-1),
        ramp("Omega,tlist", order=-1),
        ramp("Omega,t_ns", order=-1),
        ramp(",s,A", rows=[(10 * n, *row) for n, row in enumerate(RAMP)]),
        ramp(",Unnamed: 0,s,A", rows=[(n, n, *row) for n, row in enumerate(RAMP)]),
        ramp("# index s A", " ", rows=[(float(n), *row) for n, row in enumerate(RAMP)]),
    ],
)
def test_a_rising_ramp_keeps_its_columns(text, caplog):
    assert blocks_of(load(text))[0].curve.strength == pytest.approx(1.55)
    assert "could be the time" not in caplog.text


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (ramp("s,seconds", order=-1), ""),
        (ramp("T,time", order=-1), ""),
        (ramp("Rabi drive, time in us"), ""),
        (ramp("Omega,tau", order=-1), ""),
        (ramp("k,x,A", rows=[(n, t / 2, a) for n, (t, a) in enumerate(RAMP)]), ', column = "A"'),
    ],
)
def test_a_doubtful_time_column_is_asked_for(text, keys):
    with pytest.raises(InputError, match=r"could be the time.*time_column"):
        load(text, keys=keys)


@pytest.mark.parametrize(
    "text",
    [
        ramp("# a ramp, against time", rows=[(0, 0), (2, 3)]),
        ramp("# piecewise linear in time", order=-1),
        ramp("y,x", order=-1),
    ],
)
def test_a_doubt_that_nothing_settles_is_said(text, caplog):
    load(text)
    assert "column 1 or column 2 could be the time" in caplog.text


def test_other_columns_may_hold_text():
    table = "channel,time,value\nd0,0,0.25\nd0,2,0.25"
    assert area_of(load(table, keys=', column = "value"')) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        (', column = "A"', 0.25),
        (', column = 3, scale = "pi/10"', math.pi / 10),
        (', column = "A", time_scale = 2', 0.375),
        (', column = "s", time_column = "B", time_scale = 2, scale = 0.25', 0.5),
    ],
)
def test_columns_are_picked_and_scaled(keys, area):
    table = "s,A (GHz),B (GHz)\n0,0.25,0\n2,0,1"
    assert area_of(load(table, keys=", " + keys[2:])) == pytest.approx(area)


def test_the_parts_of_a_complex_pulse(caplog):
    assert area_of(load("0,1+3e-1i\n2,1+0.3i", keys=', part = "imag"')) == pytest.approx(0.6)
    assert "is real" not in caplog.text
    load("0,1\n2,1", keys=', part = "imag"')
    assert "is real" in caplog.text
    for part, area in (("real", 0.2), ("imag", 0.6)):
        assert area_of(load("0,0.1+0.3j\n2,0.1+0.3j", keys=f', part = "{part}"')) == pytest.approx(
            area
        )
    pulse = {"times": [0, 1], "values": np.array([1, 1], complex), "interpolation": "step"}
    assert blocks_of(harness.tiny_problem(hamiltonian=[(pulse, "X0")]))[
        0
    ].curve.strength == pytest.approx(0.9)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_windows_encodings_and_the_line_that_says_what_was_read(encoding, caplog):
    text = "My ramp\r\nvalue;time (\N{MICRO SIGN}s)\r\n0,25;0\r\n0,25;2\r\n"
    assert area_of(load(text, encoding=encoding)) == pytest.approx(0.5)
    assert "2 rows, with the time in column 2 ('time (\N{MICRO SIGN}s)')" in caplog.text
    assert "taken as a title: line 1, 'My ramp'" in caplog.text
