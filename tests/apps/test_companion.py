"""The block definitions and every flowgraph, in Companion; then the examples, run."""

import contextlib
import importlib
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
FLOWGRAPHS = [*sorted((ROOT / "apps").rglob("*.grc")), ROOT / "docs/first-training.md"]
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))]

# An example, one of its blocks, a bad setting, and words from the complaint.
MISTAKES = [
    ("3_two_users", "testbed", {"users": "65"}, "1 to 64"),
    ("3_two_users", "testbed", {"keys": "{'air': {'gaurd_us': 3}}"}, "air.guard_us"),
    ("3_two_users", "ue1_station", {"station": "ue2"}, "testbed.stations"),
    ("3_two_users", "channel0", {"ue_angle_deg": "91"}, "ue_angle_deg"),
    ("4b_one_user", "trainer", {"user": "4"}, "testbed.users"),
    ("4b_one_user", "sync", {"testbed": "1"}, "beamtrain.testbed"),
]

# The Testbed block's settings for a 4 x 4 BS, a UE of 2 x 4, and a horn.
PLANAR = {
    "scheme": "auto",
    "bs_antennas": "16",
    "bs_rows": "4",
    "bs_driver": "bbox",
    "ue_driver": "index",
    "ue_keys": "{'rows': 2, 'columns': 4}",
    "keys": "{'ue1': {'driver': 'fixed'}}",
}


def write_altered(path, example, name, settings):
    graph = yaml.safe_load((ROOT / f"apps/examples/{example}.grc").read_text())
    (block,) = (block for block in graph["blocks"] if block["name"] == name)
    block["parameters"].update(settings)
    graph["options"]["parameters"]["id"] = path.stem
    path.write_text(yaml.safe_dump(graph))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    for number, (*change, _) in enumerate(MISTAKES):
        write_altered(folder / f"mistake{number}.grc", *change)
    write_altered(folder / "planar.grc", "3_two_users", "testbed", PLANAR)
    write_altered(folder / "on_request.grc", "4a_base_station", "trainer", {"pace": "asked"})
    # Reading the stock blocks takes seconds, and the build has done it already.
    cache = Path(shutil.which("beamtrain")).parents[1] / "apps/.cache"
    if cache.is_dir():
        shutil.copytree(cache, folder / ".cache")
    script = Path(__file__).with_name("companion.py")
    subprocess.run(
        ["xvfb-run", "-a", sys.executable, script, folder, *FLOWGRAPHS, *folder.glob("*.grc")],
        env={**os.environ, "HOME": str(folder)},
        check=True,
        timeout=600,
    )
    return folder


@pytest.fixture(scope="module")
def findings(compiled):
    return json.loads((compiled / "findings.json").read_text())


@pytest.mark.parametrize("name", [path.stem for path in FLOWGRAPHS])
def test_it_opens_with_no_error_and_no_overlap(findings, name):
    assert findings[name] == {"errors": [], "clutter": []}


def test_bad_settings_turn_red(findings):
    for number, (*_, words) in enumerate(MISTAKES):
        assert words in "\n".join(findings[f"mistake{number}"]["errors"])


def test_every_block_has_the_category_help_and_a_place_in_the_manual():
    manual = (ROOT / "docs/reference.md").read_text()
    for block in DEFINITIONS:
        assert block["category"] == "[Beam Training]" and block["documentation"]
        assert block["label"] in manual
        for port in block.get("inputs", []) + block.get("outputs", []):
            if port["domain"] == "message" and port["id"] not in ("in", "out"):
                assert f"`{port['id']}`" in manual


def test_the_testbed_block_offers_every_scheme_driver_and_radio():
    schema = json.loads(subprocess.check_output(["beamtrain", "describe", "schema"]))["properties"]
    (block,) = (block for block in DEFINITIONS if block["label"] == "Testbed")
    offered = {each["id"]: set(each.get("options", [])) for each in block["parameters"]}
    assert offered["scheme"] == {"own", *schema["training"]["properties"]["scheme"]["examples"]}
    for side, key in itertools.product(["bs", "ue"], ["driver", "radio"]):
        assert offered[f"{side}_{key}"] == set(schema[side]["properties"][key]["enum"])


def test_a_bs_can_be_made_to_wait_for_requests(compiled):
    waits = [
        "trainer.wait_for_requests()" in (compiled / f"{name}.py").read_text()
        for name in ("base_station", "on_request")
    ]
    assert waits == [False, True]


@pytest.fixture(scope="module")
def running(compiled, qt_application):
    """Starts a compiled flowgraph, in this process."""
    sys.path.insert(0, str(compiled))

    @contextlib.contextmanager
    def run(name, **parameters):
        graph = getattr(importlib.import_module(name), name)(**parameters)
        graph.start()
        try:
            yield graph
        finally:
            graph.stop()
            graph.wait()

    yield run
    sys.path.remove(str(compiled))


@pytest.fixture
def wait_for(qt_application):
    def wait(condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert time.monotonic() < deadline
            qt_application.processEvents()
            time.sleep(0.05)

    return wait


def shows(view, angles_deg, error_deg=2):
    found = [report["bs_angle_deg"] for _, report in sorted(view.seen.latest.items())]
    return found == pytest.approx(angles_deg, abs=error_deg)


def test_the_codeword_follows_its_sliders(running, wait_for):
    def lobe():
        curves = [curve.getData() for curve in graph.plot.widget.drawn]
        sines = [
            x / np.hypot(x, y) for xs, ys in curves for x, y in zip(xs, ys) if np.hypot(x, y) > 0.4
        ]
        return [min(sines, default=9), max(sines, default=9)]

    with running("draw_a_codeword") as graph:
        wait_for(lambda: lobe() == pytest.approx([-0.5, 0], abs=0.04))
        graph.set_left(0.25)
        wait_for(lambda: lobe() == pytest.approx([0.25, 0.75], abs=0.04))


def test_the_beam_power_follows_the_pattern(running, wait_for):
    def expected_dbfs(beam_deg):
        phases = np.pi * np.arange(32) * (np.sin(np.radians(20)) - np.sin(np.radians(beam_deg)))
        return 10 * np.log10(0.5**2 * 8 * abs(np.exp(1j * phases).sum()) ** 2 / 32)

    with running("measure_beam_power") as graph:
        for beam_deg in (20, 22):
            graph.set_beam_deg(beam_deg)
            wait_for(lambda: abs(graph.recent.powers_dbfs[-1] - expected_dbfs(beam_deg)) < 0.3)


def test_two_users_are_found_followed_and_lost(running, wait_for):
    with running("two_users") as graph:
        wait_for(lambda: shows(graph.view, [-35, 20]))
        graph.set_angle1(50)
        wait_for(lambda: shows(graph.view, [-35, 50]))
        graph.set_snr_db(-25)
        wait_for(lambda: graph.view.seen.counters["users missing"] > 0)


def test_the_testbed_blocks_settings_make_a_planar_lab_that_trains(running, wait_for):
    with running("planar") as graph:
        lab = graph.testbed
        assert (lab.bs.driver, lab.training.scheme, lab.air.protocol) == ("bbox", "probe", 2)
        assert [np.shape(end.layout) for end in (lab.bs, lab.ue)] == [(4, 4), (2, 4)]
        assert lab.ue1.antennas == 1
        wait_for(lambda: shows(graph.view, [-35, 20], 9))  # its beams are about 16 degrees apart


def test_the_manuals_first_training_works(running, wait_for):
    with running("first_training") as graph:
        view = next(block for block in vars(graph).values() if hasattr(block, "seen"))
        wait_for(lambda: shows(view, [-35, 20]))
        assert {report["status"] for report in view.seen.latest.values()} == {"trained"}


@pytest.fixture
def one_user(tmp_path):
    (tmp_path / "room.csv").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,-31,12\n")
    subprocess.run(["beamtrain", "init", "--users=1"], cwd=tmp_path, check=True)
    return ["--testbed", tmp_path / "testbed.json", "--channel", tmp_path / "room.csv"]


def test_the_hardware_pair_trains_on_emulated_usrps(
    running, wait_for, one_user, tmp_path, monkeypatch
):
    monkeypatch.setenv("BEAMTRAIN_AIR", str(tmp_path / "air"))
    file = {"testbed_file": str(one_user[1])}
    with subprocess.Popen(["beamtrain", "air", *one_user], stdout=subprocess.PIPE) as air:
        try:
            air.stdout.readline()
            with running("one_user", **file) as ue, running("base_station", **file) as bs:
                wait_for(lambda: shows(bs.view, [-31]) and shows(ue.view, [-31]))
        finally:
            air.terminate()


def test_playback_finds_the_recorded_user(running, wait_for, one_user, tmp_path, results_of):
    results_of("beamtrain", "demo", *one_user, "--json", "--record", tmp_path / "out")
    with running("playback", recording=str(tmp_path / "out/bs.sigmf-meta")) as graph:
        wait_for(lambda: shows(graph.view, [-31]))


def test_the_manual_names_every_example():
    named = set(re.findall(r"`(\w+\.grc)`", (ROOT / "docs/first-training.md").read_text()))
    assert named == {path.name for path in ROOT.glob("apps/examples/*.grc")}
