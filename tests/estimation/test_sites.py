import csv
from pathlib import Path

import numpy as np
import pytest

import urcc_hw

import harness


def wall(sites=4, times=(0.6, 0.3)):
    return urcc_hw.Problem(
        lattice={"chain": sites},
        hamiltonian=[{"bonds": "X[i] X[j] + Y[i] Y[j]"}],
        observables={"z": {"each_site": "Z[i]"}, "zz": {"each_bond": "Z[i] Z[j]"}, "end": "Z0"},
        time=times,
        initial_state="1" + "0" * (sites - 1),
    )


def test_arrays_follow_one_flipped_spin_and_come_from_the_same_shots():
    from scipy.linalg import expm

    result = urcc_hw.run(wall(), "b", circuits=300)
    result.to_csv("out.csv")
    z, zz, hop = result.arrays("z"), result.arrays("zz"), 2 * (np.eye(4, k=1) + np.eye(4, k=-1))
    found = np.array([abs(expm(-1j * hop * time)[0]) ** 2 for time in (0.3, 0.6)])
    assert (z["time"].tolist(), z["sites"].tolist()) == ([0.3, 0.6], [0, 1, 2, 3])
    assert zz["sites"].tolist() == [[0, 1], [1, 2], [2, 3]]
    for arrays, exact in ((z, 1 - 2 * found), (zz, 1 - 2 * (found[:, 1:] + found[:, :-1]))):
        assert np.all(abs(arrays["value"] - exact) < harness.SIGMAS * arrays["stderr"])
        assert arrays["stderr"].max() < 0.04 and arrays["exact"] == pytest.approx(exact, abs=1e-7)
    assert len(urcc_hw.Batch("b")) == 600 and np.all(z["circuits"] == 300)
    assert result.arrays("end")["value"].tolist() == z["value"][:, 0].tolist()
    row = next(each for each in result.table() if each["observable"] == "zz[1,2]")
    assert (row["name"], row["site"], row["other_site"]) == ("zz", 1, 2)
    assert row["value"] == result["zz[1,2]", row["time"]].value
    with Path("out.csv").open() as stream:
        assert list(next(csv.DictReader(stream))) == list(row)
    with pytest.raises(KeyError, match="'z', 'zz', 'end'"):
        result.arrays("x")
    picture = urcc_hw.plot_sites("b", "zz").images[0]
    assert np.array_equal(picture.get_array(), zz["value"])


def test_a_report_of_hundreds_of_observables_stays_short(caplog):
    batch = urcc_hw.generate(wall(151, [0.1]), "b", method="trotter", steps=1, circuits=2, shots=5)
    harness.write_jsonl(path := batch.path.parent / "r.jsonl", harness.random_counts(batch))
    urcc_hw.import_(batch, path)
    page = urcc_hw.report(batch).read_text()
    assert page.count("<img") <= 12 and page.count('class="warning"') <= 6
    assert "<summary>z: 151 estimates</summary>" in page and "zz[149,150]" in page
    assert len(caplog.records) <= 8
