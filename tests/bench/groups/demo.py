"""The whole demo, start-up included, against its users."""

import json
import subprocess
import time
from typing import Dict, Iterator

from comparison import Comparison, Details, children_cpu_s, require

USERS = 4, 8, 16, 32, 64


def demo(users: int) -> Dict[str, float]:
    cpu_s, wall_s = children_cpu_s(), time.perf_counter()
    command = ["beamtrain", "demo", f"--users={users}", "--bs-antennas=128", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    statuses = [json.loads(line)["status"] for line in done.stdout.splitlines()]
    require(statuses == ["trained"] * users, f"{users} users came out as {statuses}: {done.stderr}")
    return {
        "Users": users,
        "CPU time, s": children_cpu_s() - cpu_s,
        "Wall clock, s": time.perf_counter() - wall_s,
    }


def compare() -> Iterator[Comparison]:
    table = [demo(users) for users in USERS]
    few, many = (row["CPU time, s"] / (1 + row["Users"]) for row in (table[0], table[-1]))
    details = Details("The demo with 128 × 8 antennas", table)
    name = "`demo`, 64 users: CPU time a station"
    yield Comparison(name, many, "4 users", few, "s", details=details)
    few, many = (row["Wall clock, s"] for row in (table[0], table[-1]))
    yield Comparison("`demo`, 64 users, by the wall clock", many, "4 users", few, "s", limit=60)
