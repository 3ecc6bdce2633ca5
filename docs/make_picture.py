"""Draws the README's picture."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import urcc_hw

with tempfile.TemporaryDirectory() as folder:
    urcc_hw.run("spin3_lab", folder)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 2.7), layout="constrained")
    urcc_hw.plot_estimates(folder, "current", ax=left)
    urcc_hw.plot_convergence(folder, "current", ax=right)
figure.savefig(Path(__file__).parent / "images" / "spin3_lab.png", dpi=100)
