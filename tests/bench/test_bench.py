"""The benchmarks' driver, on their quickest group. No time is asserted."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from comparison import Comparison, Details
from report import markdown


def bench(*flags):
    command = [sys.executable, "-B", Path(__file__).with_name("bench.py"), *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def test_json_has_one_whole_comparison_a_line():
    done = bench("codewords", "--json")
    assert done.returncode == 0, done.stderr
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [row["unit"] for row in rows] == ["µs", "µs"]
    for row in rows:
        assert "codeword" in row["name"] and "NumPy" in row["peer_name"]
        assert row["ratio"] == pytest.approx(row["peer"] / row["ours"])


def test_an_unknown_group_is_refused():
    done = bench("beacons")
    assert done.returncode == 2 and "beacons is not one of: beacon," in done.stderr


def test_markdown_says_which_targets_were_missed():
    lines = markdown(
        [
            Comparison("A rate", 1234.5, "B", 1000.0, "MS/s", target=2),
            Comparison("A time", 0.25, "B", 1.0, "ms", target=2),
            Comparison("A size", 11.0, "B", 11.0, "MB", limit=10, details=Details("T", [{"N": 1}])),
        ]
    ).splitlines()
    assert lines[4:] == [
        "| A rate | 1,230 MS/s | B | 1,000 MS/s | 1.23× | 2×, missed |",
        "| A time | 0.25 ms | B | 1 ms | 4× | 2× |",
        "| A size | 11 MB | B | 11 MB | 1× | 10 MB, missed |",
        *["", "### T", "", "| N |", "|---|", "| 1 |"],
    ]
