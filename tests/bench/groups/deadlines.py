"""The shortest turnaround that the real flowgraphs keep, on an air that waits for nobody.

The user is strong, so a round is repeated only if something was late. It needs a quiet machine.
"""

import json
import math
import subprocess
import sys
import tempfile
from typing import Any, Dict, Iterator

from gnuradio import beamtrain

from comparison import Comparison, Details, require

TURNAROUNDS_MS = 1, 1.5, 2, 3, 5, 10, 20
ROUNDS = 600
SHARE = 0.99
HOPELESS_MISSES = 30
WARM_UP_TRAININGS = 1


def attempt(turnaround_ms: float) -> Dict[str, Any]:
    """Stops early once too many rounds are lost. A round is kept if it needs no repeat."""
    keys = {
        "version": 2,
        "users": 1,
        "bs": {"antennas": 32},
        "ue": {"antennas": 8},
        "air": {"turnaround_ms": turnaround_ms},
        "training": {"scheme": "refined", "interval_ms": 0},
    }
    rounds = missed = 0
    command = ["beamtrain", "demo", "--real-time", "--trainings=0", "--json", "--testbed"]
    with tempfile.NamedTemporaryFile("w") as lab, tempfile.TemporaryFile("w+") as log:
        print(json.dumps(keys), file=lab, flush=True)
        with subprocess.Popen([*command, lab.name], stdout=subprocess.PIPE, stderr=log) as demo:
            assert demo.stdout
            for report in map(json.loads, demo.stdout):
                if report["training"] < WARM_UP_TRAININGS:
                    continue
                cost = report["cost"]
                rounds += cost["rounds"]
                missed += min(max(cost["repeats"], report["status"] != "trained"), cost["rounds"])
                if rounds >= ROUNDS or missed > HOPELESS_MISSES:
                    break
            ended_early = demo.poll() is not None or not rounds
            demo.terminate()
        log.seek(0)
        require(not ended_early, f"the demo stopped: {log.read()}")
    kept = 100 * (rounds - missed) / rounds
    return {"`turnaround_ms`": turnaround_ms, "Rounds": rounds, "Kept, %": kept}


def compare() -> Iterator[Comparison]:
    table, shortest_ms = [], math.inf
    for turnaround_ms in TURNAROUNDS_MS:
        table.append(attempt(turnaround_ms))
        print(f"bench: {turnaround_ms} ms kept {table[-1]['Kept, %']:.1f}%", file=sys.stderr)
        if table[-1]["Kept, %"] >= 100 * SHARE:
            shortest_ms = turnaround_ms
            break
    require(math.isfinite(shortest_ms), "no turnaround was kept: is the machine busy?")
    yield Comparison(
        "Shortest `turnaround_ms` kept in 99% of rounds, in real time",
        shortest_ms,
        "The default",
        beamtrain.testbed().air.turnaround_ms,
        "ms",
        limit=2,
        details=Details("Rounds kept in real time", table),
    )
