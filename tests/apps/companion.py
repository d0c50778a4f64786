"""Opens flowgraphs with Companion's own canvas code, which needs a display, and says what is amiss.

    xvfb-run ./run shell tests/apps/companion.py FOLDER FILE.grc...

Prints a JSON object for each, and compiles those that are valid into FOLDER.
"""

import itertools
import json
import sys
from pathlib import Path

import gi
from gnuradio import gr

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


def load_library():
    from gnuradio.grc.gui.canvas import flowgraph
    from gnuradio.grc.gui.Platform import Platform

    platform = Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        install_prefix=gr.prefix(),
    )
    platform.build_library()
    # There is no main window for the canvas to hang its menu on.
    flowgraph.Gtk.Application.get_default = lambda: flowgraph.Gtk.Application()
    flowgraph._ContextMenu = lambda window: None
    flowgraph.Actions.TOGGLE_SHOW_BLOCK_IDS.set_active(False)
    flowgraph.Actions.TOGGLE_SHOW_PARAMETER_EXPRESSION.set_active(False)
    return platform


def overlap(first, second):
    return all(first[axis] < second[axis + 2] and second[axis] < first[axis + 2] for axis in (0, 1))


def inspect(platform, path, folder):
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    for block in graph.blocks:
        block.create_labels()
        block.create_shapes()
    outlines = {block.name: block.get_extents() for block in graph.blocks}
    outlines.update(
        {
            f"{block.name}'s comment": block.get_extents_comment()
            for block in graph.blocks
            if block.comment
        }
    )
    errors = [[element_name(element), text] for element, text in graph.iter_error_messages()]
    if not errors:
        platform.Generator(graph, str(folder)).write()
    return {
        "file": path.stem,
        "errors": errors,
        "overlaps": [
            pair
            for pair in itertools.combinations(outlines, 2)
            if overlap(*(outlines[name] for name in pair))
        ],
        "cut_off": [name for name, outline in outlines.items() if min(outline) < 0],
    }


def element_name(element):
    block = element if element.is_block else element.parent_block
    return block.name if block else str(element)


if __name__ == "__main__":
    library = load_library()
    for name in sys.argv[2:]:
        print(json.dumps(inspect(library, Path(name), Path(sys.argv[1]))))
