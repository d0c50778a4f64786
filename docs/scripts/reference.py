"""Writes the tables of docs/reference.md from the code's own.

    ./run shell python3 docs/scripts/reference.py

Each table replaces what stands between <!-- NAME --> and <!-- end --> on that page.
"""

import json
import re
import subprocess
from pathlib import Path
from typing import Any, Iterable, Sequence

import yaml
from gnuradio import beamtrain

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/reference.md"
MESSAGE_HEADERS = [ROOT / "lib/station/report.h", ROOT / "lib/blocks/messages.h"]
SHARED = " Every station must have the same."
# The others only pass between the module's own blocks, so their keys stay in the header.
USERS_MESSAGES = ["reports", "slots", "train", "requests", "beams"]

Rows = list[tuple[list[str], str]]


def printed_by(*words: str) -> str:
    return subprocess.check_output(["beamtrain", *words], text=True)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    header, *lines = (f"| {' | '.join(row)} |\n" for row in [headings, *rows])
    return "".join([header, "|---" * len(headings) + "|\n", *lines])


def key_row(name: str, schema: dict[str, Any], defaults: Sequence[Any]) -> list[str]:
    def spell(value: Any) -> str:
        if isinstance(value, float):
            return re.sub(r"e\+0?", "e", f"{value:g}")
        return json.dumps(value, separators=(",", ":"))

    description, choices = schema["description"], schema.get("enum", schema.get("examples"))
    meaning = description.removesuffix(SHARED).removesuffix(".")
    return [
        f"`{name}`" + "★" * description.endswith(SHARED),
        quoted(dict.fromkeys(map(spell, defaults))) + "†" * ("default" not in schema),
        f"{meaning}: {quoted(choices)}" if choices else meaning,
    ]


def keys() -> str:
    top = json.loads(printed_by("describe", "schema"))["properties"]
    # Left to `auto`, a testbed would give the scheme that it chose, and that scheme's air time.
    usual = json.loads(beamtrain.testbed(version=2, training={"scheme": "refined"}).json())
    usual["training"]["scheme"] = "auto"
    groups = [(None, [usual]), *((name, [usual[name]]) for name in ("training", "air"))]
    groups += [("bs", [usual["bs"], usual["ue"]])]
    groups += [(name, [usual[name]]) for name in ("chains", "data")]
    parts = []
    for section, defaults in groups:
        schemas = top[section]["properties"] if section else top
        rows = [
            key_row(name, schema, [each[name] for each in defaults])
            for name, schema in schemas.items()
            if "description" in schema
        ]
        title = "`bs` and `ue`" if section == "bs" else f"`{section}`"
        heading = f"### {title}\n\n" if section else ""
        parts.append(heading + table(["Key", "Default", "Meaning"], rows))
    return "\n".join(parts)


def commands() -> str:
    rows = []
    for name, summary in re.findall(r"^  (\w+) +(.*)", printed_by("--help"), re.M):
        flags = re.findall(r"^  (--\S+)", printed_by(name, "--help"), re.M)
        rows.append([f"`{name}`", summary, f"`{' '.join(flags)}`" if flags else ""])
    return table(["Command", "Purpose", "Flags"], rows)


def blocks() -> str:
    definitions = [yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.yml")]
    rows = [[each["label"], re.split(r"\.\s", each["documentation"])[0]] for each in definitions]
    return table(["Block", "What it does"], sorted([name, text.rstrip(".")] for name, text in rows))


def message_lists() -> dict[str, tuple[str, Rows]]:
    """Each message's purpose and rows of keys, from the comments in the headers."""
    text = "".join(path.read_text() for path in MESSAGE_HEADERS)
    text = re.sub(r"^(//| \*) ?", "#", text, flags=re.M).replace("\n#    ", " ")
    return {
        name: (purpose, [(keys.split(", "), meaning) for keys, meaning in
                         re.findall(r"- ([\w, ]+): (.*)", rows)])
        for name, purpose, rows in re.findall(r"^#(\w+): (.*)\n((?:#  - .*\n)*)", text, re.M)
    }


def messages() -> str:
    lists = message_lists()
    rows = [[f"`{name}`", text[0].upper() + text[1:]] for name, (text, _) in lists.items()]
    parts = [table(["Port", "Carries"], rows)]
    for name in USERS_MESSAGES:
        rows = [[quoted(keys), meaning] for keys, meaning in lists[name][1]]
        parts.append(f"### `{name}`\n\n" + table(["Key", "Meaning"], rows))
    return "\n".join(parts)


def current_page() -> str:
    makers = {maker.__name__: maker for maker in (keys, commands, blocks, messages)}
    return re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- {found[1]} -->\n{makers[found[1]]()}<!-- end -->",
        PAGE.read_text(),
        flags=re.S,
    )


if __name__ == "__main__":
    PAGE.write_text(current_page())
