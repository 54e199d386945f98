"""The base classes, under a stand-in transform whose right answer is plain to see."""

import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.oddm_pce.blocks.base import Stage, run_flowgraph
from hypothesis import given
from hypothesis import strategies as st
from support.flowgraphs import data, run, sink_for, source_for, tag, tags, through


def mirror(size, copies=1):
    """Reverses each frame, so any slip of the frame boundary shows."""
    return Stage(
        "mirror", (np.float32, np.float32), size, lambda frames: np.tile(frames[:, ::-1], copies)
    )


def mirrored(items, size, copies=1):
    return np.tile(items[: len(items) // size * size].reshape(-1, size)[:, ::-1], copies).ravel()


@given(st.integers(1, 300), st.integers(1, 3), st.integers(0, 1500), st.integers(7, 2000))
def test_any_cut_of_the_stream_gives_the_same_frames(size, copies, length, most_items):
    items, block = np.arange(length), mirror(size, copies)
    sink = through(items, block, most_items=most_items)
    assert np.array_equal(data(sink), mirrored(items, size, copies))
    assert block.leftover == length % size


def test_one_frame_far_larger_than_any_buffer_comes_out_whole():
    items = np.arange(700_000)
    assert np.array_equal(data(through(items, mirror(items.size))), items[::-1])


def test_a_partial_last_frame_is_logged(capfd):
    through(np.arange(250), mirror(100))
    assert "partial frame, 50 of 100 items" in "".join(capfd.readouterr())


def test_an_end_downstream_is_not_called_a_partial_frame(capfd):
    block, flowgraph = mirror(30_000), gr.top_block()
    flowgraph.connect(blocks.null_source(4), block, blocks.head(4, 1000), blocks.null_sink(4))
    run(flowgraph)
    assert block.leftover == 0
    assert "partial" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("most_items", [13, 100_000])
def test_tags_stay_with_their_frame_and_its_ends(most_items):
    marks = [tag(offset, "mark", offset) for offset in (0, 99, 100, 150, 299)]
    sink = through(np.arange(300), mirror(100, 3), tags=marks, most_items=most_items)
    assert tags(sink, "mark") == [(0, 0), (299, 99), (300, 100), (451, 150), (899, 299)]


@pytest.mark.parametrize("error", [ValueError("a bad frame"), ZeroDivisionError("a bad frame")])
def test_an_error_ends_an_endless_flowgraph_after_the_good_frames(error, capfd):
    calls = []

    def fail_third(frames):
        calls.append(len(frames))
        if len(calls) == 3:
            raise error
        return frames

    block = Stage("failing", (np.float32, np.float32), 70_000, fail_third)
    flowgraph, sink = gr.top_block(), sink_for(block)
    flowgraph.connect(blocks.null_source(4), block, sink)
    with pytest.raises(type(error), match="a bad frame"):
        run_flowgraph(flowgraph)
    assert len(sink.data()) == 140_000
    log = "".join(capfd.readouterr())
    assert "a bad frame" in log
    assert ("Traceback" in log) == (not isinstance(error, ValueError))


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    flowgraph, block, sink = gr.top_block(), mirror(10), blocks.vector_sink_f()
    alive = weakref.ref(block)
    flowgraph.connect(source_for(block, np.arange(10)), (block, 0), sink)
    del block
    gc.collect()
    assert alive() is not None
    run(flowgraph)
    assert sink.data() == list(range(9, -1, -1))
    del flowgraph
    gc.collect()
    assert alive() is None


def test_a_block_outlives_the_hierarchical_block_that_made_it():
    outer = gr.hier_block2("outer", gr.io_signature(1, 1, 4), gr.io_signature(1, 1, 4))
    flowgraph, block, sink = gr.top_block(), mirror(10), blocks.vector_sink_f()
    alive = weakref.ref(block)
    outer.connect(outer, block, outer)
    flowgraph.connect(source_for(block, np.arange(10)), outer, sink)
    del block, outer
    gc.collect()
    assert alive() is not None
    run(flowgraph)
    assert sink.data() == list(range(9, -1, -1))


def wrapped(block):
    outer = gr.hier_block2("outer", gr.io_signature(1, 1, 4), gr.io_signature(1, 1, 4))
    outer.connect(outer, block, outer)
    return outer


@pytest.mark.parametrize("alias", [None, "my (own) block"])
def test_an_error_in_nested_hierarchical_blocks_is_raised_by_its_own_flowgraph(alias):
    block = Stage("failing", (np.float32, np.float32), 10, lambda frames: 1 / 0)
    if alias:
        block.set_block_alias(alias)
    failing, sound = gr.top_block(), gr.top_block()
    failing.connect(blocks.null_source(4), wrapped(wrapped(block)), blocks.null_sink(4))
    sound.connect(blocks.vector_source_f([0] * 10), mirror(10), blocks.null_sink(4))
    with pytest.raises(ZeroDivisionError):
        run_flowgraph(failing)
    run_flowgraph(sound)


def test_a_restart_forgets_the_partial_frame():
    items, block, flowgraph = np.arange(250), mirror(100), gr.top_block()
    source, sink = source_for(block, items), sink_for(block)
    flowgraph.connect(source, block, sink)
    for _ in range(2):
        run(flowgraph)
        assert np.array_equal(data(sink), mirrored(items, 100))
        source.rewind()
        sink.reset()
