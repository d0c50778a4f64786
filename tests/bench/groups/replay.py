"""`beamtrain replay` of a BS's recording, at one size and at ten times that."""

import json
import os
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Iterator, List, Tuple

import numpy as np
from gnuradio import beamtrain, blocks

import flowgraphs
import streams
from comparison import Comparison, cpu_seconds, race, require

MEGABYTES = int(os.environ.get("BEAMTRAIN_BENCH_MB", 50))
# Users of like strength with no carrier offset, so that the peer finds their beacons too.
PATHS = ["0,0,0,-40,10", "1,0,0,-10,-25", "2,0,0,15,40", "3,0,0,45,-5"]


def record_training(folder: Path) -> Path:
    channel = folder / "paths.csv"
    channel.write_text("\n".join(["user,gain_db,phase_deg,aod_deg,aoa_deg", *PATHS]))
    flags = ["--channel", str(channel), "--cfo=0", "--ppm=0", "--snr=25", "--record", str(folder)]
    subprocess.run(["beamtrain", "demo", *flags], check=True, capture_output=True)
    return folder / "bs.sigmf-data"


def repeat_recording(source: Path, megabytes: int) -> Tuple[Path, int]:
    """Repeats a SigMF pair, with its annotations, to about that size. Says how many times."""
    samples, target = source.read_bytes(), source.with_stem(str(megabytes))
    meta = json.loads(source.with_suffix(".sigmf-meta").read_text())
    repeats = max(round(megabytes * 1e6 / len(samples)), 1)
    with target.open("wb") as data:
        data.writelines([samples] * repeats)
    meta["captures"] = meta["captures"][:1]
    meta["annotations"] = [
        {**note, "core:sample_start": note["core:sample_start"] + repeat * len(samples) // 8}
        for repeat in range(repeats)
        for note in meta["annotations"]
    ]
    target.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return target, repeats


def peak_megabytes(pid: int) -> float:
    """0 once the process has ended. Its rusage would count this process's memory, from the fork."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def replay(data: Path, trainings: int, peaks: List[float]) -> float:
    """The CPU time of the whole command, start-up included."""
    trained = 0
    command = ["beamtrain", "replay", str(data), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as player:
        for line in player.stdout or ():
            trained += json.loads(line)["status"] == "trained"
            peaks.append(peak_megabytes(player.pid))
        usage = os.wait4(player.pid, 0)[2]
    require(trained == trainings * len(PATHS), f"{trained} users were trained in {trainings} runs")
    return usage.ru_utime + usage.ru_stime


def beacons_as_received(data: Path) -> List[np.ndarray]:
    """The long one, then the short. Each is at the level of its weakest, since the peer's threshold
    is absolute."""
    samples, testbed = np.fromfile(data, np.complex64), beamtrain.testbed.of_recording(data)
    starts, beacons = flowgraphs.frame_starts(samples, testbed), []
    for symbol in testbed.air.control_samples, testbed.air.short_samples:
        beacon = streams.beacon(symbol)
        heard = {start: samples[start:][: len(beacon)] for start in starts}
        levels = {start: abs(np.vdot(beacon, piece)) for start, piece in heard.items()}
        norm = np.linalg.norm(beacon)
        own = [each for each in starts if levels[each] > 0.7 * norm * np.linalg.norm(heard[each])]
        beacon *= min(levels[start] for start in own) / norm**2
        peaks = np.array(flowgraphs.correlator_starts(samples, beacon))
        require(all(min(abs(peaks - start)) <= 2 for start in own), "corr_est_cc missed a beacon")
        require(len(peaks) <= 20 * len(starts), f"corr_est_cc found {len(peaks)} beacons")
        starts = [start for start in starts if start not in own]
        beacons.append(beacon)
    require(not starts, f"the frames at {starts} have neither beacon")
    return beacons


def correlate(data: Path, beacons: List[np.ndarray], buffer_items: int) -> float:
    source, graph = blocks.file_source(8, str(data)), None
    for beacon in beacons:
        chain = [source, flowgraphs.correlator(beacon), blocks.null_sink(8)]
        graph = flowgraphs.chained(*chain, buffer_items=buffer_items, graph=graph)
    return cpu_seconds(graph.run)


def compare() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        data = record_training(Path(folder))
        beacons = beacons_as_received(data)
        short, long = (repeat_recording(data, size) for size in (MEGABYTES, 10 * MEGABYTES))
        peaks: Tuple[List[float], List[float]] = [], []
        seconds = race(
            partial(replay, *short, peaks[0]),
            partial(replay, *long, peaks[1]),
            *(
                partial(correlate, long[0], beacons[:count], items)
                for items in flowgraphs.BUFFER_ITEMS
                for count in (1, 2)
            ),
            runs=3,
        )
        megasamples = [path.stat().st_size / 8e6 for path, _ in (short, long)]
    name, tenth = f"`replay` of {10 * MEGABYTES} MB of cf32", f"The same, {MEGABYTES} MB"
    rate = megasamples[1] / seconds[1]
    one, both = (megasamples[1] / min(seconds[first::2]) for first in (2, 3))
    peer = "File Source and `corr_est_cc`"
    yield Comparison(name, rate, f"{peer}, long beacons alone", one, "MS/s", target=3)
    yield Comparison(name, rate, f"{peer} for each size of beacon", both, "MS/s", target=3)
    yield Comparison(name, rate, tenth, megasamples[0] / seconds[0], "MS/s")
    yield Comparison(f"{name}: peak memory", max(peaks[1]), tenth, max(peaks[0]), "MB", limit=100)
