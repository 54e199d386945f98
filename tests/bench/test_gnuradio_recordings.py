"""A file survives a recording that GNU Radio's own blocks impaired and wrote."""

from pathlib import Path

import pytest
from gnuradio import oddm_pce as oddm
from support.recordings import random_file

gr = pytest.importorskip("gnuradio.gr")
blocks = pytest.importorskip("gnuradio.blocks")
channels = pytest.importorskip("gnuradio.channels")
filters = pytest.importorskip("gnuradio.filter")


def test_channel_model_then_a_resampler_then_a_wav_sink(here):
    data = random_file("sent", 10_000)
    oddm.send_file("sent", "tx.cf32", padding_s=0.005)
    graph = gr.top_block()
    parts = blocks.complex_to_float()
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, "tx.cf32"),
        channels.channel_model(0.05, 70e3 / 3.96e6, 1 + 30e-6, [0.7, 0, 0.4j, 0, 0, -0.3], 1),
        filters.rational_resampler_ccc(5, 4),
        blocks.multiply_const_cc(0.5),
        blocks.add_const_cc(0.05 + 0.05j),
        parts,
    )
    sink = blocks.wavfile_sink("rx.wav", 2, 4_950_000, blocks.FORMAT_RF64, blocks.FORMAT_PCM_24)
    graph.connect((parts, 0), (sink, 0))
    graph.connect((parts, 1), (sink, 1))
    graph.run()
    sink.close()
    assert oddm.receive_file("rx.wav", "copy").ok
    assert Path("copy").read_bytes() == data
