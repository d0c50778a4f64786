"""One row of the benchmarks, and the timing that every row shares."""

import resource
import statistics
import time
from dataclasses import dataclass
from typing import Any, Callable, Dict, List, Optional

RUNS = 5

# Does the work once, and returns the seconds that it took.
Timed = Callable[[], float]


@dataclass
class Details:
    title: str
    rows: List[Dict[str, Any]]


@dataclass
class Comparison:
    name: str
    ours: float
    peer_name: str
    peer: float
    unit: str
    target: Optional[float] = None  # the least ratio
    limit: Optional[float] = None  # the most that ours may be
    details: Optional[Details] = None

    @property
    def ratio(self) -> float:
        """Above 1, ours is the better: more of a rate, or less of anything else."""
        return self.ours / self.peer if self.unit.endswith("/s") else self.peer / self.ours

    @property
    def met(self) -> Optional[bool]:
        if self.target is not None:
            return bool(self.ratio >= self.target)
        return None if self.limit is None else bool(self.ours <= self.limit)


class Disagreement(Exception):
    """The two sides did not do the same work, so their times say nothing."""


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise Disagreement(complaint)


def cpu_seconds(work: Callable[[], Any]) -> float:
    """Of all this process's threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def children_cpu_s() -> float:
    """Of all the processes that this one has waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def race(*sides: Timed, runs: int = RUNS) -> List[float]:
    """Each side's median. They take turns, so that a busy spell falls on all alike."""
    turns = [[side() for side in sides] for _ in range(runs)]
    return [statistics.median(seconds) for seconds in zip(*turns)]
