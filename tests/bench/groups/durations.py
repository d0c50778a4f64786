"""How long a whole training takes on the emulator, by the BS's clock."""

import math
from typing import Any, Dict, Iterator, Optional

from comparison import Comparison, Details
from probe import probe

SCHEMES = {
    "`refined`": {"scheme": "refined"},
    "`refined`, 3 layers a round": {"scheme": "refined", "layers_per_round": 3},
    "`simultaneous`": {"scheme": "simultaneous"},
    "`tdma`": {"scheme": "tdma"},
    "`sweep`": {"scheme": "sweep"},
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
    table = [
        {
            "BS × UE × users": " × ".join(map(str, sizes)),
            "Radio": radio,
            "MS/s": megahertz,
            **{name: milliseconds(sizes, radio, megahertz, keys) for name, keys in SCHEMES.items()},
        }
        for sizes, radio, megahertz in SETTINGS
    ]
    name = "Duration of a `refined` training, 128 × 16 × 8, 10 MS/s"
    last = table[-1]
    yield Comparison(
        name,
        last["`refined`"],
        "`sweep`",
        last["`sweep`"],
        "ms",
        details=Details("Duration of a whole training, ms", table),
    )
