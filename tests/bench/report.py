"""The benchmarks' rows, for scripts, terminals and the manual."""

import dataclasses
import os
import platform
import re
from pathlib import Path
from typing import Any, Callable, Dict, List

from comparison import Comparison

Table = List[Dict[str, Any]]


def json_fields(row: Comparison) -> Dict[str, Any]:
    fields = {**dataclasses.asdict(row), "ratio": row.ratio, "met": row.met}
    return {key: value for key, value in fields.items() if value is not None}


def cell(value: Any) -> str:
    """A measured number gets three digits."""
    if not isinstance(value, float):
        return "cannot" if value is None else str(value)
    return f"{float(f'{value:.3g}'):,.10g}"


def goal(row: Comparison) -> str:
    if row.met is None:
        return ""
    wanted = f"{row.target:g}×" if row.target is not None else f"{row.limit:g} {row.unit}"
    return wanted if row.met else f"{wanted}, missed"


def summary(rows: List[Comparison]) -> Table:
    return [
        {
            "Work": row.name,
            "Ours": f"{cell(row.ours)} {row.unit}",
            "Peer": row.peer_name,
            "Peer's": f"{cell(row.peer)} {row.unit}",
            "Ratio": f"{cell(row.ratio)}×",
            "Target": goal(row),
        }
        for row in rows
    ]


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name, load = model[1] if model else platform.machine(), os.getloadavg()[1]
    return f"Measured on {name}, {os.cpu_count()} cores, at a load average of {load:.0f}."


def lines_of(table: Table) -> List[List[str]]:
    return [list(table[0])] + [[cell(value) for value in row.values()] for row in table]


def aligned(table: Table) -> str:
    lines = lines_of(table)
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def ruled(table: Table) -> str:
    heading, *body = (f"| {' | '.join(line)} |" for line in lines_of(table))
    return "\n".join([heading, "|---" * len(table[0]) + "|", *body])


def document(rows: List[Comparison], title: str, layout: Callable[[Table], str]) -> str:
    parts = [machine(), layout(summary(rows))]
    for row in rows:
        if row.details:
            parts += [title.format(row.details.title), layout(row.details.rows)]
    return "\n\n".join(parts)


def plain_text(rows: List[Comparison]) -> str:
    return document(rows, "{}:", aligned)


def markdown(rows: List[Comparison]) -> str:
    return document(rows, "### {}", ruled)
