"""What the live view makes of reports, and the demo's window."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain
from gnuradio.beamtrain import qt, view_beams

from support.arrays import SQUARE, waves


def report(training, user, **more):
    return {"training": training, "user": user, "status": "trained", "snr_db": 20.0, **more}


def slot(training, number, **more):
    return {"training": training, "round": number, "slot": 0, "on_time": True, **more}


@pytest.fixture
def view(qt_application):
    return qt.live_view(beamtrain.testbed(users=2))


def show(view, *records):
    for record in records:
        view.queue(pmt.to_pmt(record))
    view.redraw()


def test_faults_are_counted_once_a_station_and_training_whatever_their_names(view):
    cost = {"repeats": 2, "late": 1, "end_time_s": 0.5}
    for training in (0, 1):
        counts = {"cost": cost, "faults": {"<b>new": 3}}
        show(
            view,
            report(training, 0, **counts),
            report(training, 1, **counts, status="lost", snr_db=None),
            report(training, 0, faults={"gaps": 1}),
        )
    expected = {"repeats": 4, "late": 2, "<b>new": 6, "users lost": 2, "ue0 gaps": 2}
    assert view.seen.counters == expected
    assert "&lt;b&gt;new&nbsp;6" in view.widget.summary.label.text()


def test_a_shorter_training_leaves_no_old_round_and_a_spoiled_slot_no_power(view):
    show(view, *(slot(0, number, bs_beam={"layer": 1, "cells": [0]}) for number in range(3)))
    show(
        view, slot(1, 0, user=0, power_dbfs=-3.0), slot(1, 0, user=1, power_dbfs=0.0, on_time=False)
    )
    assert len(view.seen.rounds) == 3
    show(view, report(1, 0))
    assert {at: each.powers_dbfs for at, each in view.seen.rounds.items()} == {0: {0: {0: -3}}}


def test_the_legend_names_each_round(view):
    beams = [[{"layer": 0, "cells": [0]}], [{"layer": 2, "cells": [cell]} for cell in (0, 3)]]
    beams.append([{"angle_deg": 20.0}])
    show(view, *(slot(0, at, bs_beam=beam) for at, each in zip([0, 1, 5], beams) for beam in each))
    texts = [item.toPlainText() for item in view.widget.lobes.drawn if hasattr(item, "toPlainText")]
    assert texts == ["■ round 1: wide beam", "■ round 2: layer 2", "■ round 3: 1 beam"]


def test_the_pattern_is_that_of_the_real_array(qt_application):
    plot = qt.beam_plot(beamtrain.testbed(bs={"antennas": 12, "spacing_wavelengths": 0.6})).widget
    sines = np.sin(np.radians(np.linspace(-90, 90, 721)))
    phases = 2 * np.pi * 0.6 * np.outer(sines - np.sin(np.radians(25)), np.arange(12))
    gains = 10 ** (plot.pattern_db(pmt.to_pmt({"angle_deg": 25})) / 10)
    np.testing.assert_allclose(gains, abs(np.exp(1j * phases).sum(axis=1)) ** 2 / 12, atol=0.3)


def test_a_planar_array_is_a_map_over_both_angles(qt_application):
    plot = qt.beam_plot(beamtrain.testbed(version=2, bs=SQUARE, ue=SQUARE)).widget
    plot.show_beam(pmt.to_pmt({"angle_deg": -20, "elevation_deg": 35}))
    azimuths, elevations = np.meshgrid(view_beams.MAP_DEG, view_beams.MAP_DEG)
    expected = abs(waves(azimuths, elevations) @ waves(-20, 35).conj()) ** 2 / 16
    np.testing.assert_allclose(10 ** (plot.image.image / 10), expected, atol=0.5)


def test_a_flood_is_dropped_and_a_bad_message_is_logged(view, qt_application, caplog):
    for _ in range(3 * qt.MOST_WAITING):
        view.queue(pmt.PMT_T)
    assert len(view.waiting) == qt.MOST_WAITING
    view.queue(pmt.to_pmt(report(0, 1)))
    deadline = time.monotonic() + 200
    while view.waiting and time.monotonic() < deadline:
        qt_application.processEvents()
    assert list(view.seen.latest) == [1] and "dropped 4095 messages" in caplog.text


def test_the_demo_refuses_a_window_with_no_display():
    environment = {"PATH": os.environ["PATH"]}
    done = subprocess.run(["beamtrain", "demo", "--gui"], env=environment, capture_output=True)
    assert done.returncode == 2 and b"DISPLAY" in done.stderr


@pytest.fixture
def display(monkeypatch):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", ":" + server.stdout.readline().strip())
        yield
        server.terminate()


def test_the_demo_trains_on_behind_a_frozen_window_and_ends_with_it(display):
    command = ["beamtrain", "demo", "--gui", "--json", "--users=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            search = ["xdotool", "search", "--sync", "--name", "demo: 1 trained", "getwindowpid"]
            window = int(subprocess.check_output(search, timeout=300))
            os.kill(window, signal.SIGSTOP)
            try:
                os.read(demo.stdout.fileno(), 1 << 20)
                later = [json.loads(demo.stdout.readline()) for _ in range(2)]
            finally:
                os.kill(window, signal.SIGCONT)
            assert [each["status"] for each in later] == ["trained"] * 2
            os.kill(window, signal.SIGTERM)
            assert demo.wait(300) == 0
        finally:
            demo.terminate()
