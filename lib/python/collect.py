"""Runs `beamtrain collect`, which passes its flags as a JSON object."""

import json
import math
import signal
import sys
from pathlib import Path

from .dataset import check_folder
from .progress import say, tell
from .session import Session

FAILED, BAD_INPUT = 1, 2


def main(folder: str, testbed: str, channel: str, settings: str) -> int:
    flags = json.loads(settings)
    count, interval_s, trainings = (flags.pop(key) for key in ("count", "interval_s", "trainings"))
    emulate, as_json = flags.pop("emulate"), flags.pop("json")
    kind = "trainings" if trainings else "sweeps"
    done = 0

    def show(so_far: int) -> None:
        nonlocal done
        done = so_far
        tell(done / count if count else math.nan, f"{kind} saved: {done}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        check_folder(Path(folder))
        with Session(testbed, emulate=channel or emulate, **flags) as lab:
            lab.collect(
                folder, count or None, interval_s=interval_s, trainings=trainings, progress=show
            )
    except KeyboardInterrupt:
        pass
    except (ValueError, RuntimeError, OSError) as fault:
        say(f"beamtrain collect: {fault}", sys.stderr)
        return BAD_INPUT if isinstance(fault, ValueError) else FAILED
    saved = json.dumps({"folder": folder, kind: done}) if as_json else f"{done} {kind} were saved."
    say(saved, sys.stdout)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
