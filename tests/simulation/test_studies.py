"""Larger studies with `beamtrain simulate`: lists of values, parts, and figures for a paper."""

import json
import re
import subprocess

import pytest

SMALL = "--bs-antennas=16", "--ue-antennas=4", "--scheme=refined,tdma", "--trials=50"


def simulate(*words, status=0, **more):
    done = subprocess.run(
        ["beamtrain", "simulate", *map(str, words)], capture_output=True, text=True, **more
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def rows_of(*words):
    return [json.loads(line) for line in simulate(*words, "--json").splitlines()]


def test_lists_give_the_rows_of_the_single_runs():
    listed = rows_of(*SMALL, "--users=2,3", "--ue-design=amcf,ejoint", "--air-time=1,2.5")
    assert listed == [
        {**row, "ue_design": design, "air_time_scale": scale}
        for users in (2, 3)
        for design in ("amcf", "ejoint")
        for scale in (1, 2.5)
        for row in rows_of(
            *SMALL, f"--users={users}", f"--ue-design={design}", f"--air-time={scale}"
        )
    ]
    assert '"x" is not a whole number' in simulate("--users=2,x", status=2)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Its flags, and the lines of its seven parts as GNU parallel gives them."""
    home = tmp_path_factory.mktemp("study")
    (home / "lab.json").write_text('{"version": 2, "bs": {"antennas": 16}}')
    flags = [f"--testbed={home}/lab.json", "--scheme=probe,refined", "--users=2,3", "--trials=50"]
    words = [
        "env",
        f"HOME={home}",
        "parallel",
        "beamtrain",
        "simulate",
        *flags,
        "--part={}/7",
        ":::",
    ]
    done = subprocess.run([*words, *"7312654"], capture_output=True, text=True, check=True)
    return flags, done.stdout.splitlines(keepends=True)


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_parts_merge_to_the_single_runs_text(study, form):
    flags, lines = study
    assert simulate("--merge=-", form, input="".join(lines)) == simulate(*flags, form)


def test_parts_may_have_been_through_an_editor(study):
    flags, lines = study
    text = "".join(f"\ufeff# from a node\r\n\r\n\ufeff  {line[:-1]}\r\n" for line in lines)
    assert simulate("--merge=-", "--csv", input=text, encoding="utf-8") == simulate(*flags, "--csv")


def test_parts_that_do_not_make_a_whole_are_refused(study):
    flags, lines = study
    other = simulate(*flags, "--seed=2", "--part=1/7")
    last = json.loads(lines[6])
    longer = json.dumps(last | {"rows": last["rows"] * 2})
    last["rows"][0]["totals"][2] = None
    for text, cause in [
        (lines[:6] + [json.dumps(last)], "line 7: its results are damaged"),
        (lines[:6] + [longer], "line 7: its results are damaged"),
        (lines[1:], "of 7 is missing"),
        (lines + lines[:1], "line 8: part"),
        (lines[:3] + [other], "line 4: it was run with other flags"),
        (lines[:6] + [lines[6][:99]], "line 7: it is not a whole line"),
        ([], "no parts"),
    ]:
        assert cause in simulate("--merge=-", input="".join(text), status=2)
    assert "from 1/10" in simulate("--part=0/3", status=2)


@pytest.mark.parametrize(
    "flags, label",
    [
        (["--plot-y=success"], "SNR before array gain"),
        (["--plot-x=duration", "--air-time=1,4", "--snr=10"], "duration of a training"),
        (["--users=1,2,4", "--snr=10"], "users"),
    ],
)
def test_a_figure_fits_a_column_and_embeds_truetype(flags, label, tmp_path):
    (tmp_path / "lab.json").write_text('{"version": 2}')
    words = "--testbed=lab.json", "--scheme=probe,refined", "--trials=5", *flags
    simulate(*words, "--plot=one.pdf", cwd=tmp_path)
    pdf = (tmp_path / "one.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == 3.5 * 72
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    simulate(*words, "--plot=one.svg", cwd=tmp_path)
    assert f"<!-- {label}" in (tmp_path / "one.svg").read_text()


def test_duration_needs_a_testbed(tmp_path):
    assert "--testbed" in simulate(
        *SMALL, "--plot=a.pdf", "--plot-x=duration", status=2, cwd=tmp_path
    )
    assert not list(tmp_path.iterdir())
