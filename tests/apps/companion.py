"""Companion's own canvas code, without its window. It needs a display.

    xvfb-run ./run shell tests/apps/companion.py FOLDER FILE...

Compiles each valid flowgraph into FOLDER, and writes what is amiss to FOLDER/findings.json.
A FILE is a .grc, or a page of the manual whose tables say which blocks to add and wire.
"""

import itertools
import json
import re
import sys
from pathlib import Path

import gi
from gnuradio import gr

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

CANVAS_PIXELS = 1370  # of a window 1600 wide, beside the list of blocks


def load_library():
    from gnuradio.grc.gui.canvas import flowgraph
    from gnuradio.grc.gui.Platform import Platform

    platform = Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        install_prefix=gr.prefix(),
    )
    platform._docstring_extractor.query = lambda *_: None  # it would import all of GNU Radio
    platform.build_library()
    # There is no main window for the canvas to hang its menu on, or to load its preferences.
    flowgraph.Gtk.Application.get_default = lambda: flowgraph.Gtk.Application()
    flowgraph._ContextMenu = lambda window: None
    for shown in ("BLOCK_IDS", "PARAMETER_EXPRESSION", "FLOWGRAPH_COMPLEXITY"):
        getattr(flowgraph.Actions, f"TOGGLE_SHOW_{shown}").set_active(False)
    for hidden in ("AUTO_HIDE_PORT_LABELS", "HIDE_VARIABLES"):
        getattr(flowgraph.Actions, f"TOGGLE_{hidden}").set_active(False)
    return platform


def table_under(heading, page):
    rows = re.search(rf"^\| {heading} .*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()]


def follow_page(platform, path):
    """Uses only the labels that a reader sees."""
    graph = platform.make_flow_graph(platform.config.default_flow_graph)
    graph.grc_file_path = str(path)
    keys = {block.label: key for key, block in platform.blocks.items()}
    blocks = {}
    for name, label, settings in table_under("Called here", path.read_text()):
        block = blocks[name] = graph.new_block(keys[label])
        block.params["id"].set_value(f"block{len(blocks)}")
        for setting, value in re.findall(r"([A-Z][^`]*) `([^`]*)`", settings):
            (param,) = (param for param in block.params.values() if param.name == setting)
            choices = {shown: option for option, shown in param.options.items()}
            param.set_value(choices.get(value, value))
    graph.rewrite()
    for row in table_under("From", path.read_text()):
        ends = (re.findall(r"(\w+) `([^`]*)`", cell) for cell in row)
        for (source, output), (sink, input) in itertools.product(*ends):
            (start,) = (port for port in blocks[source].active_sources if port.name == output)
            (end,) = (port for port in blocks[sink].active_sinks if port.name == input)
            graph.connect(start, end)
    return graph


def overlap(first, second):
    return all(first[axis] < second[axis + 2] and second[axis] < first[axis + 2] for axis in (0, 1))


def clutter(graph):
    outlines = {}
    for block in graph.blocks:
        block.create_labels()
        block.create_shapes()
        outlines[block.name] = block.get_extents()
        if block.comment:
            outlines[f"{block.name}'s comment"] = block.get_extents_comment()
    pairs = itertools.combinations(outlines, 2)
    return [f"{a} overlaps {b}" for a, b in pairs if overlap(outlines[a], outlines[b])] + [
        f"{name} is off the canvas"
        for name, outline in outlines.items()
        if min(outline) < 0 or outline[2] > CANVAS_PIXELS
    ]


def inspect(platform, path, folder):
    is_page = path.suffix == ".md"
    graph = follow_page(platform, path) if is_page else platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    errors = [f"{element}: {text}" for element, text in graph.iter_error_messages()]
    if not errors:
        platform.Generator(graph, str(folder)).write()
    return {"errors": errors, "clutter": [] if is_page else clutter(graph)}


if __name__ == "__main__":
    library = load_library()
    output, *paths = map(Path, sys.argv[1:])
    findings = {path.stem: inspect(library, path, output) for path in paths}
    (output / "findings.json").write_text(json.dumps(findings))
