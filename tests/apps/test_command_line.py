"""init, and what the command says of itself, against jsonschema, man and bash."""

import json
import re
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlparse

import jsonschema
import pytest


def run(*words, **options):
    return subprocess.run(
        ["beamtrain", *map(str, words)], capture_output=True, text=True, timeout=600, **options
    )


@pytest.fixture(scope="module")
def schema():
    described = json.loads(run("describe", "schema").stdout)
    jsonschema.Draft7Validator.check_schema(described)
    return jsonschema.Draft7Validator(described)


@pytest.fixture(scope="module")
def flags_by_command():
    names = re.findall(r"^  ([a-z-]+)  ", run("--help").stdout, re.MULTILINE)
    assert {"demo", "init", "replay"} <= set(names)
    return {
        name: re.findall(r"^  (--[a-z0-9-]+)", run(name, "--help").stdout, re.MULTILINE)
        for name in names
    }


def test_init_writes_what_was_asked_with_the_devices_pins(tmp_path, schema):
    address = 'type=beamtrain,name="a\\b"'
    flags = ["--radio=x410", "--array=bbox", "--ue-radio=b2xx", "--ue-array=link", "--users=2"]
    done = run("init", *flags, "--bs-antennas=16", "--bs-args", address, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    written = json.loads((tmp_path / "testbed.json").read_text())
    bs, ue = written["bs"], written["ue"]
    assert (written["users"], bs["device_args"]) == (2, address)
    assert (bs["rows"], bs["columns"]) == (4, 4)
    assert (bs["radio"], bs["driver"], len(bs["pins"])) == ("x410", "bbox", 7)
    assert (ue["radio"], ue["driver"], ue["pins"]) == ("b2xx", "link", list(range(8)))
    assert "ue.logic_volts" in done.stderr and "emulated until" in done.stderr
    assert run("table", tmp_path / "testbed.json").returncode == 0
    schema.validate(written)
    schema.validate(json.loads(done.stdout))
    linked = Path(unquote(urlparse(written["$schema"]).path))
    assert json.loads(linked.read_text()) == schema.schema


def test_init_keeps_a_file_and_writes_none_that_fails_the_check(tmp_path):
    kept = tmp_path / "kept.json"
    kept.write_text("mine")
    for words, cause in [
        ([kept], "--force"),
        ([kept, "--force", "--bs-antennas=4000"], "antennas"),
        ([tmp_path / "new.json", "--radio=x999"], "x410"),
        ([tmp_path / "no/folder.json"], "folder.json"),
    ]:
        done = run("init", *words)
        assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert run("init", kept, "--force").returncode == 0
    assert json.loads(kept.read_text())["version"] == 2


@pytest.mark.parametrize(
    "keys, good",
    [
        ({"users": 64, "air": {"amplitude": 0.7}}, True),
        ({"bs": {"antennas": 16, "layout": [list(range(1, 9)), list(range(9, 17))]}}, True),
        ({"users": 65}, False),
        ({"users": 1.5}, False),
        ({"version": 2}, True),
        ({"version": 3}, False),
        ({"air": {"amplitude": 0.71}}, False),
        ({"bs": {"antenas": 16}}, False),
        ({"ue": {"driver": "other"}}, False),
        ({"ue": {"pins": [0, 1, 2, 3, 4, 5, 6, 32]}}, False),
        ({"training": {"tracking": 1}}, False),
    ],
)
def test_the_schema_and_the_reader_agree(schema, keys, good):
    from gnuradio import beamtrain

    assert schema.is_valid(keys) == good
    if good:
        beamtrain.testbed(**keys)
    else:
        with pytest.raises(ValueError):
            beamtrain.testbed(**keys)


def test_the_man_page_has_every_flag_and_no_warning(flags_by_command):
    shown = subprocess.run(
        ["groff", "-man", "-Tascii", "-ww", "-P-cbou"],
        input=run("describe", "man").stdout,
        capture_output=True,
        text=True,
    )
    assert (shown.returncode, shown.stderr) == (0, "")
    sections = re.split(r"^   ([a-z-]+)\n", shown.stdout, flags=re.MULTILINE)
    texts = dict(zip(sections[1::2], sections[2::2]))
    for name, flags in flags_by_command.items():
        assert set(flags) <= set(texts[name].split())
    assert run("--version").stdout.split()[1] in shown.stdout


def test_bash_completes_commands_flags_and_choices(flags_by_command):
    script = run("describe", "bash").stdout
    script += 'COMP_WORDS=("$0" "$@") COMP_CWORD=$#; _beamtrain; echo "${COMPREPLY[@]}"'

    def offered(*words):
        command = ["bash", "-c", script, "beamtrain", *words]
        return subprocess.check_output(command, text=True).split()

    assert offered("rep") == ["replay"]
    assert offered("init", "--radio", "x") == ["x3x0", "x410"]
    assert offered("init", "--array", "=", "b") == ["bbox", "bbox-duo"]
    assert "bbox" in offered("init", "--array", "=")
    assert offered("replay", "--testbed", "") == offered("replay", "") == []
    for name, flags in flags_by_command.items():
        assert set(offered(name, "-")) - {"--help"} == set(flags)
