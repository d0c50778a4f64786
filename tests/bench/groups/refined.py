"""`simulate` of the refined scheme, beside that of release 0.1.

BEAMTRAIN_BENCH_RELEASE names that release's command. Without it, there are no rows.
"""

import json
import os
import subprocess
import sys
from functools import partial
from typing import Dict, Iterator

from comparison import Comparison, Details, children_cpu_s, race, require

TRIALS = 1000
SNRS_DB = 0, 10, 20  # the command's default
RUNS = 3


def simulate(command: str, snr_db: int, rates: Dict[str, float]) -> float:
    """Milliseconds for one training of all the users, start-up included."""
    flags = "--scheme=refined", f"--snr={snr_db}", f"--trials={TRIALS}", "--threads=1", "--json"
    before_s = children_cpu_s()
    done = subprocess.run([command, "simulate", *flags], capture_output=True, text=True)
    require(done.returncode == 0, f"{command} failed: {done.stderr}")
    rates[command] = json.loads(done.stdout)["rate"]
    return 1e3 * (children_cpu_s() - before_s) / TRIALS


def compare() -> Iterator[Comparison]:
    release = os.environ.get("BEAMTRAIN_BENCH_RELEASE")
    if not release:
        print("bench: set BEAMTRAIN_BENCH_RELEASE to the command of release 0.1", file=sys.stderr)
        return
    table = []
    for snr_db in SNRS_DB:
        rates: Dict[str, float] = {}
        sides = (partial(simulate, command, snr_db, rates) for command in ("beamtrain", release))
        ours, theirs = race(*sides, runs=RUNS)
        require(rates["beamtrain"] > 0.995 * rates[release], f"the rate has fallen: {rates}")
        table.append({"SNR, dB": snr_db, "Ours, ms": ours, "Release 0.1, ms": theirs})
    ours, theirs = (sum(row[key] for row in table) / len(table) for key in list(table[0])[1:])
    name = "`simulate`, refined, 128 × 16 × 8: one trial, mean of the default SNRs"
    details = Details("One trial of `refined`", table)
    yield Comparison(name, ours, "Release 0.1", theirs, "ms", target=3, details=details)
