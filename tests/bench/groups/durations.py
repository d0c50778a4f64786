"""How long a whole training takes on the emulator, by the BS's clock."""

import math
from typing import Any, Dict, Iterator, Optional

from comparison import Comparison, Details
from probe import probe

SCHEMES = "refined", "verified", "simultaneous", "tdma", "sweep", "steered-sweep", "squeezed-sweep"
TRAININGS = {
    **{f"`{scheme}`": {"scheme": scheme} for scheme in SCHEMES},
    "`refined`, 3 layers a round": {"scheme": "refined", "layers_per_round": 3},
}
# The radios differ here only in their command queues, and all but the B2xx have the X3x0's.
SETTINGS = [
    ((32, 8, 4), "x3x0", 1),
    ((32, 8, 4), "b2xx", 1),
    ((128, 16, 8), "x3x0", 1),
    ((128, 16, 8), "b2xx", 1),
    ((32, 8, 4), "x3x0", 10),
    ((128, 16, 8), "x3x0", 10),
]


def milliseconds(
    sizes: Any, radio: str, megahertz: int, training: Dict[str, Any]
) -> Optional[float]:
    keys = {
        "users": sizes[2],
        "bs": {"antennas": sizes[0], "radio": radio},
        "ue": {"antennas": sizes[1], "radio": radio},
        "air": {"sample_rate_hz": megahertz * 1e6},
        "training": training,
    }
    seconds = probe("duration", keys)
    return None if math.isnan(seconds) else seconds * 1e3


def compare() -> Iterator[Comparison]:
    columns = [
        f"{' × '.join(map(str, sizes))}, {radio}, {megahertz} MS/s"
        for sizes, radio, megahertz in SETTINGS
    ]
    times = {
        name: [milliseconds(*setting, training) for setting in SETTINGS]
        for name, training in TRAININGS.items()
    }
    table = [{"Scheme": name, **dict(zip(columns, row))} for name, row in times.items()]
    name = f"Duration of a `refined` training, {columns[-1]}"
    details = Details("Duration of a whole training in ms, by BS × UE antennas × users", table)
    yield Comparison(
        name, times["`refined`"][-1], "`sweep`", times["`sweep`"][-1], "ms", details=details
    )
