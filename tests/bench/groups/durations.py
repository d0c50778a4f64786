"""How long a whole training takes on the emulator, by the BS's clock: from the first beacon to the
last report, on real radios' profiles at 15.36 MS/s and 20 dB."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any, Dict, Iterator, Optional, Tuple

import numpy as np
from gnuradio import beamtrain

from comparison import Comparison, Details
from probe import probe

Keys = Dict[str, Any]

SCHEMES = "auto", "sweep", "probe", "refined", "simultaneous"
TURNAROUND_MS = 5
PANEL = {"rows": 4, "columns": 4, "spacing_wavelengths": 0.467}


def lab(radio: str, users: int, bs: Keys, ue: Keys) -> Keys:
    """With the air that `init` writes."""
    air = {
        "sample_rate_hz": 15.36e6,
        "carrier_hz": 28e9,
        "slot_samples": 128,
        "control_samples": 1024,
        "margin_samples": 32,
    }
    ends = {"bs": {"radio": radio, **bs}, "ue": {"radio": radio, **ue}}
    return {"version": 2, "users": users, "air": air, **ends}


def bboxes(radio: str, users: int = 4) -> Keys:
    return lab(radio, users, {"driver": "bbox", **PANEL}, {"driver": "bbox", **PANEL})


def link(radio: str, bs: int, ue: int, users: int) -> Keys:
    return lab(radio, users, {"antennas": bs}, {"antennas": ue})


STORED = {"driver": "index", "antennas": 64, "stored_beams": 128, "pins": list(range(9))}
LABS = {
    "4 × 4 BBoxes, X410s, 4 users": bboxes("x410"),
    "4 × 4 BBoxes, X410s, 32 users": bboxes("x410", 32),
    "4 × 4 BBoxes, X310s, 4 users": bboxes("x3x0"),
    "The link, 8 × 2 antennas, X410s, 2 users": link("x410", 8, 2, 2),
    "The link, 32 × 8 antennas, X410s, 4 users": link("x410", 32, 8, 4),
    "The link, 32 × 8 antennas, B210s, 4 users": link("b2xx", 32, 8, 4),
    "The link, 128 × 16 antennas, X410s, 8 users": link("x410", 128, 16, 8),
    "`index`, 64 × 64 beams, X410s, 4 users": lab("x410", 4, STORED, STORED),
}
BBOXES, CROWD, SLOW_BBOXES, *_, LARGE_LINK, INDEX = LABS

# Each with the most ms that it should take.
TARGETS = [
    (BBOXES, "auto", 30),
    (SLOW_BBOXES, "auto", 150),
    (LARGE_LINK, "auto", 30),
    (LARGE_LINK, "refined", 80),
    (LARGE_LINK, "simultaneous", 110),
]


def changed(keys: Keys, scheme: str, **air: Any) -> Keys:
    return {**keys, "training": {"scheme": scheme}, "air": {**keys["air"], **air}}


def measure(keys: Keys) -> Tuple[float, float, float]:
    """In ms: the whole, its slots, and its control and feedback."""
    parts = np.zeros(2)
    return probe("duration", keys, parts), *parts


def simulated_ms(keys: Keys) -> float:
    """With one path for each user, as on the emulator."""
    paths = "".join(f"{user},0,0,{7 * user - 30},{25 - 6 * user}\n" for user in range(8))
    with tempfile.TemporaryDirectory() as folder:
        testbed, channel = Path(folder, "lab.json"), Path(folder, "paths.csv")
        testbed.write_text(json.dumps(keys))
        channel.write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n" + paths)
        results = beamtrain.simulate(testbed=testbed, channel=channel, snr=20, trials=20)
    return float(results[0]["duration_ms"])


def or_none(ms: float) -> Optional[float]:
    return None if math.isnan(ms) else ms


def compare() -> Iterator[Comparison]:
    ms = {
        name: {scheme: measure(changed(keys, scheme))[0] for scheme in SCHEMES}
        for name, keys in LABS.items()
    }
    table = [
        {"Lab": name, **{f"`{scheme}`": or_none(row[scheme]) for scheme in SCHEMES}}
        for name, row in ms.items()
    ]
    details: Optional[Details] = Details("Duration of a whole training, in ms", table)
    for name, scheme, limit in TARGETS:
        title = f"Duration of `{scheme}`: {name}"
        sweep = ms[name]["sweep"]
        yield Comparison(title, ms[name][scheme], "`sweep`", sweep, "ms", None, limit, details)
        details = None

    quick = [measure(changed(LABS[BBOXES], s, turnaround_ms=1))[0] for s in ("auto", "sweep")]
    title = f"Duration of `auto` with a turnaround of 1 ms: {BBOXES}"
    yield Comparison(title, quick[0], "`sweep`", quick[1], "ms", limit=10)

    crowd, few = ms[CROWD]["auto"], ms[BBOXES]["auto"]
    yield Comparison(f"Duration of `auto`: {CROWD}", crowd, "4 users", few, "ms", target=1 / 1.5)

    whole, slots, _ = measure(changed(LABS[INDEX], "sweep"))
    allowed = 1.3 * slots + 4 * TURNAROUND_MS
    title = f"Duration of `sweep`: {INDEX}"
    yield Comparison(title, whole, "1.3 × its slots, and 4 turnarounds", allowed, "ms", target=1)

    worst = min(ms.values(), key=lambda row: row["sweep"] / row["auto"])
    title = "Duration of `auto`, in the lab where it gains least"
    yield Comparison(title, worst["auto"], "`sweep`", worst["sweep"], "ms", target=1)

    pairs = [(simulated_ms(changed(LABS[n], s)), ms[n][s]) for n, s, _ in TARGETS]
    simulated, emulated = max(pairs, key=lambda pair: abs(math.log(pair[0] / pair[1])))
    title = "The simulator's `duration_ms`, where it is furthest out"
    yield Comparison(title, simulated, "the emulator's", emulated, "ms")
