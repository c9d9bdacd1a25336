# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a scenario with relays of several delays, and draws what cr-tl made of them."""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

scenario, folder = Path(sys.argv[1]), Path(sys.argv[2])
tables = []
for delay_ns in [0, 1, 2, 3, 4, 5, 6]:
    run = folder / f"relay-{delay_ns}ns"
    table = run.with_suffix(".csv")
    # A series that was stopped goes on after its last whole table.
    if not table.exists():
        subprocess.run(["securend", "run", scenario, "--engine", "burst", "--out", run, "--force",
                        "--set", 'protocol={kind="cr-tl", tolerance_m=1.0}', "air.snr_db=5",
                        f"relay.mallory.delay_ns={delay_ns}"], check=True)
        subprocess.run(["securend", "export", run, "--out", table], check=True)
    tables.append(pd.read_csv(table).assign(delay_ns=delay_ns))
decisions = pd.concat(tables)
print(decisions.groupby("delay_ns")["error_m"].describe())

figure, axes = plt.subplots(figsize=(3.5, 2.4), layout="constrained")
for verdict, rows in decisions.dropna(subset=["error_m"]).groupby("verdict"):
    axes.plot(rows["delay_ns"], rows["error_m"], "_", label=verdict)
axes.axhline(decisions["tolerance_m"].max(), color="grey", linestyle=":", label="tolerance")
axes.set(xlabel="Relay delay (ns)", ylabel="Range error (m)")
axes.legend()
figure.savefig(folder / "relays.pdf")
