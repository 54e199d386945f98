"""GNU Radio Companion's own model, with the checkout's blocks."""

import functools
import importlib.util
import inspect
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).resolve().parents[2]


@functools.cache
def platform():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    given = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": version}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        given["install_prefix"] = gr.prefix()
    made = Platform(name="tests", **given)
    made.build_library([*made.config.block_paths, str(ROOT / "grc")])
    return made


def new_flowgraph():
    flowgraph = platform().make_flow_graph()
    flowgraph.import_data(platform().parse_flow_graph(platform().config.default_flow_graph))
    flowgraph.options_block.params["id"].set_value("made")
    flowgraph.options_block.params["generate_options"].set_value("no_gui")
    return flowgraph


def drop(flowgraph, key, **settings):
    """Add a block under the ID that GRC gives the first of its kind."""
    block = flowgraph.new_block(key)
    for name, value in ({"id": f"{key}_0"} | settings).items():
        block.params[name].set_value(value)
    flowgraph.rewrite()
    return block


def errors(block):
    """What GRC shows in red, other than ports that are not connected."""
    block.parent_flowgraph.rewrite()
    block.parent_flowgraph.validate()
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def generated(flowgraph, folder):
    """An instance of the top block that GRC writes for a flowgraph."""
    flowgraph.rewrite()
    generator = platform().Generator(flowgraph, str(folder))
    generator.write()
    return imported(Path(generator.file_path)).made()
