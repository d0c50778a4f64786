"""The reference page is what its generator makes of the code, whose lists of keys are whole."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).parents[2]
reference = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/scripts/reference.py")))


def test_the_page_is_current():
    assert reference.PAGE.read_text() == reference.current_page(), reference.__doc__


def listed(*messages):
    """The keys of these messages, and then all the other names that their rows mention."""
    lists = [reference.message_lists()[name] for name in messages]
    keys = {key for _, rows in lists for names, _ in rows for key in names}
    return keys, set(re.findall(r"`(\w+)`", str(lists)))


def test_the_lists_have_the_keys_of_the_reports_and_slots():
    code = (ROOT / "lib/station/report.c").read_text()
    written = set(re.findall(r'"([a-z][a-z_]{2,})"', code.split("cost_to_json", 1)[1]))
    keys, mentioned = listed("reports", "slots")
    assert keys <= written <= keys | mentioned | listed("requests")[0]


def test_the_lists_have_the_keys_of_the_blocks_messages():
    files = ["messages", "trainer", "codeword", "precoder"]
    code = "".join((ROOT / f"lib/blocks/{name}.cc").read_text() for name in files)
    written = re.findall(r'\{"(\w+)", [^"]', code)
    read = re.findall(r'(?:is_set\(|\((?:message|dict|request), )"(\w+)"', code)
    keys, mentioned = listed(*reference.message_lists().keys() - {"reports", "slots"})
    assert {*written, *read} - keys - mentioned == set()
    assert keys - set(re.findall(r'"(\w+)"', code)) == set()
