"""What the live view remembers of the slots and reports. Its size is bounded."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

Record = dict[str, Any]

MOST_BEAMS_A_ROUND = 64
MOST_RESULTS = 300
FAULTS_IN_COST = ("repeats", "late")


@dataclass
class Round:
    training: int
    beams_training: int = -1  # a UE's slots can come before the BS's
    bs_beams: list[Record] = field(default_factory=list)
    powers_dbfs: dict[int, dict[int, float]] = field(default_factory=dict)  # by user, then slot

    def legend(self, number: int) -> str:
        """Names the round, and what the BS sent in it."""
        layers = {beam.get("layer") for beam in self.bs_beams}
        count = len(self.bs_beams)
        if layers == {0} or all(beam.get("kind") == "wide" for beam in self.bs_beams):
            return f"round {number}: wide beam"
        if len(layers) == 1 and None not in layers:
            return f"round {number}: layer {layers.pop()}"
        more = "+" if count == MOST_BEAMS_A_ROUND else ""
        return f"round {number}: {count}{more} beam{'s' if count > 1 else ''}"


class History:
    """A round stays until the next training has its own, so the picture never goes blank."""

    def __init__(self) -> None:
        self.rounds: dict[int, Round] = {}
        self.latest: dict[int, Record] = {}  # each user's report
        self.snr_db: dict[int, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=MOST_RESULTS)
        )
        self.counters: Counter[str] = Counter()
        self.has_clock = False  # only a live BS's reports tell the time
        self._counted_training = -1

    def in_order(self) -> list[tuple[int, Round]]:
        """The rounds, counted from 1. The numbers that a scheme gives them may skip."""
        return list(enumerate((each for _, each in sorted(self.rounds.items())), 1))

    def take(self, record: Record) -> None:
        if "status" in record:
            self._take_report(record)
        else:
            self._take_slot(record)

    def _take_slot(self, slot: Record) -> None:
        training, number = int(slot["training"]), int(slot["round"])
        held = self.rounds.setdefault(number, Round(training))
        # A UE's slots can come after the BS has gone on to the next training.
        if held.training == training + 1:
            return
        if held.training != training:
            held.training, held.powers_dbfs = training, {}
        beam = slot.get("bs_beam")
        if beam and held.beams_training != training:
            held.beams_training, held.bs_beams = training, []
        if beam and beam not in held.bs_beams and len(held.bs_beams) < MOST_BEAMS_A_ROUND:
            held.bs_beams.append(dict(beam))
        if slot.get("power_dbfs") is not None and slot["on_time"]:
            powers = held.powers_dbfs.setdefault(int(slot["user"]), {})
            powers[int(slot["slot"])] = float(slot["power_dbfs"])

    def _take_report(self, report: Record) -> None:
        user, training, cost = int(report["user"]), int(report["training"]), report.get("cost")
        if cost and not self.has_clock:
            self.has_clock = True
            self.snr_db.clear()
        if not cost:
            faults = report.get("faults", {})
            self.counters.update({f"ue{user} {name}": count for name, count in faults.items()})
            if self.has_clock:
                return  # the rest is a UE's copy of what the BS reports
        self.latest[user] = report
        self.rounds = {at: each for at, each in self.rounds.items() if each.training >= training}
        snr_db = float("nan") if report.get("snr_db") is None else float(report["snr_db"])
        self.snr_db[user].append((float(cost["end_time_s"]) if cost else training, snr_db))
        if report["status"] != "trained":
            self.counters[f"users {report['status']}"] += 1
        # The BS repeats the whole training's counts in every user's report.
        if cost and training != self._counted_training:
            self._counted_training = training
            self.counters.update({name: cost[name] for name in FAULTS_IN_COST})
            self.counters.update(report.get("faults", {}))
