"""The time and peak memory of `beamtrain replay`, at one size of recording and at ten times that.

Run it with the built command on the path: ./run shell python3 tests/bench/replay.py [MEGABYTES]
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Dict, List

USERS = 4


def repeat_recording(source: Path, target: Path, megabytes: float) -> int:
    """Repeats a SigMF pair, with its annotations, to about that size. Returns how many times."""
    samples = source.with_suffix(".sigmf-data").read_bytes()
    meta = json.loads(source.with_suffix(".sigmf-meta").read_text())
    repeats = max(round(megabytes * 1e6 / len(samples)), 1)
    with target.with_suffix(".sigmf-data").open("wb") as data:
        for _ in range(repeats):
            data.write(samples)
    meta["captures"] = meta["captures"][:1]
    meta["annotations"] = [
        {**note, "core:sample_start": note["core:sample_start"] + repeat * len(samples) // 8}
        for repeat in range(repeats) for note in meta["annotations"]]
    target.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return repeats


def peak_megabytes(pid: int) -> float:
    """0 once the process has ended. Its rusage would count this process's memory, from the fork."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def play(stem: Path, trainings: int) -> Dict[str, Any]:
    start, peak, trained = time.perf_counter(), 0.0, 0
    command = ["beamtrain", "replay", str(stem), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as player:
        for line in player.stdout or ():
            trained += json.loads(line)["status"] == "trained"
            peak = max(peak, peak_megabytes(player.pid))
    seconds = time.perf_counter() - start
    if player.returncode != 0 or trained != trainings * USERS:
        raise RuntimeError(f"{trained} users were trained, of {trainings * USERS}")
    size = stem.with_suffix(".sigmf-data").stat().st_size
    return {"megabytes": size / 1e6, "trainings": trainings, "seconds": seconds,
            "megasamples_per_s": size / 8e6 / seconds, "peak_megabytes": peak}


def measure(megabytes: float = 50) -> List[Dict[str, Any]]:
    """Two rows: for a BS's recording of that size, and for one ten times as large."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["beamtrain", "demo", "--users", str(USERS), "--record", folder], check=True,
                       capture_output=True)
        return [play(folder / "long", repeat_recording(folder / "bs", folder / "long", size))
                for size in (megabytes, 10 * megabytes)]


if __name__ == "__main__":
    for row in measure(*map(float, sys.argv[1:])):
        print(json.dumps({key: round(value, 2) for key, value in row.items()}))
