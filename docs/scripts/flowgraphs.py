"""Draws the manual's flowgraphs with Companion's own canvas. Run it under xvfb-run."""

import runpy

from drawing import ROOT

PICTURES = {"bs": "bs", "ofdm": "ofdm_bs", "two-users": "examples/3_two_users"}


def draw() -> None:
    library = runpy.run_path(str(ROOT / "tests/apps/companion.py"))["load_library"]()
    from gnuradio.grc.gui.Utils import make_screenshot  # only once Gtk's version is chosen

    for picture, name in PICTURES.items():
        graph = library.make_flow_graph(str(ROOT / f"apps/{name}.grc"))
        graph.update()
        left, top, right, bottom = graph.get_extents()
        graph.get_extents = lambda: (left, top, right + 24, bottom)  # wires bulge past the blocks
        make_screenshot(graph, str(ROOT / f"docs/img/flowgraph-{picture}.png"))


if __name__ == "__main__":
    draw()
