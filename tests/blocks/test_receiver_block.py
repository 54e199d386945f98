"""The receiver block, alone and in the whole link."""

import math

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.blocks.link import run_link
from support.flowgraphs import data, listen, messages, run, sink_for, source_for, tag, tags, through
from support.links import Link, array_link, random_bits, small_frame, transmitter_blocks
from support.own_parts import flat

FRAME = small_frame()
PATHS = oddm.Paths([0.8, 0.6j], [0, 5], [2 / FRAME.samples, -3 / FRAME.samples])

LINKS = {
    "default": ({}, {}, {}),
    "paper's": ({}, {}, {"detector": "window-mmse", "decoder": "sum-product", "iterations": 9}),
    "mrc-hard": ({}, {}, {"detector": "mrc-hard", "damping": 0.5, "passes": 5}),
    "sce": ({"scheme": "sce", "code": "wifi-648-1/2", "data_rows": 18}, {}, {"refine": False}),
    "cp": ({"guard": "cp", "data_rows": None}, {"fading": "continuous"}, {}),
    "uncoded": ({"code": None, "doppler_bins": 16}, {}, {"detector": "mrc"}),
    "off-grid": ({}, {"profile": "etu", "roll_off": 0.3}, {}),
    "antennas": ({"modulation": "16qam"}, {"antennas": 2}, {}),
    "estimated": ({"pilot": True}, {}, {"csi": "estimated"}),
    "threads": ({}, {}, {"threads": 3}),
}


def received(frames, gain=1.0):
    """The bits, and each frame through PATHS in a row."""
    bits = random_bits(FRAME, frames).reshape(frames, -1)
    return bits, gain * PATHS.apply(oddm.Transmitter(FRAME).transmit(bits))


def frame_tags(frames, paths=PATHS, variance=0.01):
    return [oddm.channel_tag(paths, variance, index * FRAME.samples) for index in frames]


@pytest.mark.parametrize(("framing", "fading", "receiving"), LINKS.values(), ids=LINKS)
def test_the_flowgraph_gives_the_array_apis_bits(framing, fading, receiving):
    frame, frames, snr_db = small_frame(**framing), 8, 2
    channel = oddm.Channel(frame=frame, seed=4, **fading)
    expected = np.ravel([r.bits for r in array_link(frame, channel, snr_db, frames, **receiving)])
    link = Link(
        frame,
        oddm.doubly_selective_channel(frame, snr_db=snr_db, seed=4, **fading),
        oddm.sdf_receiver(frame, antennas=channel.antennas, **receiving),
        frames,
    )
    run(link)
    wrong = expected != random_bits(frame, frames, 4)
    assert 0 < wrong.mean() < 0.35, "the frames should be near the waterfall"
    assert np.array_equal(data(link.sink), expected)
    assert link.counter.bit_errors == wrong.sum()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("frame", [oddm.Frame("bpsk"), oddm.Frame("256qam", "wifi-1944-5/6")])
def test_one_full_size_frame_in_gives_one_frame_out(frame, threads):
    channel = oddm.doubly_selective_channel(frame, "awgn", 35)
    link = Link(frame, channel, oddm.sdf_receiver(frame, threads=threads), 1)
    run(link)
    assert (link.counter.frames, link.counter.bit_errors) == (1, 0)


def test_threads_keep_the_order_when_early_frames_take_longest():
    bits, samples = received(40)
    samples[[0, 1, 20]] = np.random.default_rng(0).normal(size=FRAME.samples)
    receiver = oddm.sdf_receiver(FRAME, passes=10, threads=4)
    marks = [tag(index * FRAME.samples, "index", index) for index in range(40)]
    sink = through(samples, receiver, tags=frame_tags(range(40)) + marks)
    right = (data(sink).reshape(bits.shape) == bits).all(axis=1)
    assert np.flatnonzero(~right).tolist() == [0, 1, 20]
    assert tags(sink, "index") == [(index * FRAME.info_bits, index) for index in range(40)]
    assert not tags(sink, "channel_state")


def test_a_pulse_shaped_link_over_off_grid_delays_has_no_errors():
    frame, pulse = small_frame(modulation="16qam"), {"samples_per_symbol": 4, "span": 20}
    bits = random_bits(frame, 12)
    sink = through(
        bits,
        *transmitter_blocks(frame),
        oddm.pulse_shaper(frame, **pulse),
        oddm.doubly_selective_channel(frame, "eva", 40, speed_kmh=500, **pulse),
        oddm.matched_filter(frame, **pulse),
        oddm.sdf_receiver(frame),
    )
    assert np.array_equal(data(sink), bits)


@pytest.mark.parametrize("spoilt", [0, math.nan, math.inf, 1e30])
def test_a_spoilt_frame_is_not_called_good_and_does_not_harm_the_next(spoilt):
    bits, samples = received(3)
    samples[1] = spoilt
    flowgraph, receiver = gr.top_block(), oddm.sdf_receiver(FRAME)
    sink, stats = sink_for(receiver), listen(flowgraph, receiver, "stats")
    flowgraph.connect(source_for(receiver, samples, frame_tags(range(3))), receiver, sink)
    run(flowgraph)
    assert np.array_equal(data(sink).reshape(bits.shape)[[0, 2]], bits[[0, 2]])
    words = range(FRAME.info_bits, 2 * FRAME.info_bits, FRAME.code.k)
    assert [offset for offset, _ in tags(sink, "parity_failed")] == list(words)
    assert [(m["frame"], m["ok"], m["open_after_pass"][-1]) for m in messages(stats)] == [
        (0, True, 0),
        (1, False, FRAME.data_rows),
        (2, True, 0),
    ]


@pytest.mark.parametrize("gain", [1e-15, 1, 1e15])
def test_any_gain_decodes_with_a_noise_variance_of_zero(gain):
    bits, samples = received(2, gain)
    known = frame_tags(range(2), PATHS.with_gains(gain * PATHS.gains), 0)
    assert np.array_equal(
        data(through(samples, oddm.sdf_receiver(FRAME), tags=known)), bits.ravel()
    )


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("third", "says"),
    [
        ([], "frame 2 on input 0 has no channel_state tag"),
        (frame_tags([2, 2]), "several channel_state tags"),
        ([oddm.channel_tag(PATHS, 0.1, 2 * FRAME.samples + 9)], "on sample 9"),
        ([tag(2 * FRAME.samples, "channel_state", 5)], "must be a dictionary of gains"),
        ([tag(2 * FRAME.samples, "channel_state", {"gains": 1})], "must be a dictionary of gains"),
        (frame_tags([2], oddm.Paths([1], [21], [0])), "guard"),
    ],
)
def test_a_wrong_channel_tag_ends_the_run_after_the_frames_before_it(third, says, threads):
    bits, samples = received(5)
    receiver = oddm.sdf_receiver(FRAME, threads=threads)
    sink = through(samples, receiver, tags=frame_tags([0, 1]) + third + frame_tags([3, 4]))
    assert says in str(receiver.error)
    assert np.array_equal(data(sink), bits[:2].ravel())


def test_antennas_may_come_from_separate_channel_blocks():
    bits = random_bits(FRAME, 2)
    flowgraph, receiver = gr.top_block(), oddm.sdf_receiver(FRAME, antennas=2)
    source, sink = source_for(receiver, oddm.Transmitter(FRAME).transmit(bits)), sink_for(receiver)
    for port, paths in enumerate([oddm.Paths([0.01], [9], [0]), PATHS]):
        channel = oddm.doubly_selective_channel(FRAME, paths, 12, seed=port)
        flowgraph.connect(source, channel, (receiver, port))
    flowgraph.connect(receiver, sink)
    run(flowgraph)
    assert np.array_equal(data(sink), bits)


def test_the_plot_ports_show_the_symbols_and_the_paths():
    _, samples = received(1)
    flowgraph, receiver = gr.top_block(), oddm.sdf_receiver(FRAME)
    symbols, response = (listen(flowgraph, receiver, port) for port in ("symbols", "response"))
    flowgraph.connect(source_for(receiver, samples, frame_tags([0])), receiver, blocks.null_sink(1))
    run(flowgraph)
    ((_, points),) = messages(symbols)
    assert np.median(np.abs(points**4 + 1)) < 0.05
    ((axes, power_db),) = messages(response)
    picture = power_db.reshape(axes["rows"], axes["columns"])
    bins = np.linspace(-1, 1, 2 * axes["columns"] + 1)[1::2] * axes["max_doppler_bins"]
    assert bins[picture[[0, 5]].argmax(axis=1)] == pytest.approx([2, -3], abs=0.1)
    assert picture[[0, 5, 6]].max(axis=1) == pytest.approx([0, -2.5, -40], abs=0.1)


def test_run_link_gives_a_simulations_frames_from_any_index():
    channel = oddm.Channel("eva", FRAME, antennas=2, seed=9)
    expected = array_link(FRAME, channel, -1, 6)[2:]
    found = run_link(FRAME, channel, oddm.Receiver(FRAME).settings(), -1, 2, 4)
    assert [r.iterations for r in found] == [r.iterations for r in expected]
    assert np.array_equal([r.bits for r in found], [r.bits for r in expected])


def test_the_users_own_detector_runs_and_is_blamed_by_frame():
    def tiring(problem):
        calls.append(1)
        return flat(problem) if len(calls) < 3 else 1 / 0

    frame, calls = small_frame(), []
    channel = oddm.doubly_selective_channel(frame, "awgn", snr_db=20)
    link = Link(frame, channel, oddm.sdf_receiver(frame, tiring), 5)
    with pytest.raises(ValueError, match=r"on frame 2, the detector \S*tiring raised ZeroDiv"):
        oddm.run_flowgraph(link)
    assert np.array_equal(link.sink.data(), random_bits(frame, 2))


def test_a_tag_takes_taps():
    frame, paths = small_frame(), oddm.Paths([0.8, 0.6j], [0.5, 17.3], [1e-4, -2e-4])
    bits = random_bits(frame, 1)
    samples = paths.apply(oddm.Transmitter(frame).transmit(bits))
    source = blocks.vector_source_c(samples, tags=[oddm.channel_tag(paths.taps(), 0.01)])
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(source, oddm.sdf_receiver(frame), sink)
    oddm.run_flowgraph(flowgraph)
    assert np.array_equal(sink.data(), bits)
