"""What the blocks say about common mistakes, also on the first releases of GNU Radio 3.10."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce import blocks as our_blocks
from gnuradio.oddm_pce.fec.tanner import TannerGraph
from support.flowgraphs import data, run, source_for, tags, through
from support.links import random_bits, small_frame, transmitter_blocks

FRAME = small_frame()
BLOCKS = [name for name in our_blocks.__all__ if isinstance(getattr(our_blocks, name), type)]
PACKED = np.packbits(random_bits(FRAME, 16))


@pytest.mark.parametrize("name", BLOCKS)
def test_an_unknown_keyword_is_answered_with_the_nearest_and_all(name):
    firsts = {"ldpc": "code", "audio": "link", "file": "path", "pdus": "path"}
    meant = firsts.get(name.split("_")[0], "frame")
    says = rf"^{name} has no keyword '{meant}e' \(did you mean '{meant}'\?\); it takes {meant}"
    with pytest.raises(TypeError, match=says):
        getattr(oddm, name)(**{f"{meant}e": 1})


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("sdf_receiver", "iteration", "iterations"),
        ("burst_receiver", "dampening", "damping"),
        ("burst_receiver", "rolloff", "roll_off"),
        ("doubly_selective_channel", "speed", "speed_kmh"),
    ],
)
def test_keywords_that_a_block_passes_on_are_offered_too(name, typed, meant):
    with pytest.raises(TypeError, match=f"takes .*{meant}"):
        getattr(oddm, name)(FRAME, **{typed: 1})


@pytest.mark.parametrize("length", [10, PACKED.size])
@pytest.mark.parametrize("name", ["pce_encoder", "ldpc_encoder", "error_counter"])
def test_a_block_given_packed_bytes_names_the_block_that_unpacks(name, length):
    block = getattr(oddm, name)(FRAME.code if name == "ldpc_encoder" else FRAME)
    flowgraph, source = gr.top_block(), source_for(block, PACKED[:length])
    flowgraph.connect(source, block)
    if name == "error_counter":
        flowgraph.connect(source, (block, 1))
    else:
        flowgraph.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    with pytest.raises(ValueError, match="Unpack K Bits"):
        oddm.run_flowgraph(flowgraph)


@pytest.mark.parametrize(
    ("bits", "packed"),
    [(PACKED, True), (PACKED.tolist(), True), (bytes(PACKED), True), ([-1], False), ([2.5], False)],
)
def test_the_array_api_tells_packed_bytes_from_other_mistakes(bits, packed):
    with pytest.raises((TypeError, ValueError)) as caught:
        oddm.Transmitter(FRAME).transmit(bits)
    assert ("unpackbits" in str(caught.value)) == packed


def link(sent, receiver):
    channel = oddm.doubly_selective_channel(sent, "awgn", 30)
    return through(random_bits(sent, 2), *transmitter_blocks(sent), channel, receiver)


@pytest.mark.parametrize("csi", ["known", "estimated"])
@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"code": "nr-128-3/4"}, "code is nr-128-1/2 there and nr-128-3/4 here"),
        ({"modulation": "16qam", "code": "nr-256-1/2"}, "modulation is 4qam there and 16qam here"),
        ({"data_rows": 18}, "data_rows is 20 there and 18 here"),
        ({"delay_bins": 36}, "delay_bins is 40 there and 36 here"),
        ({"delay_bins": 100}, "delay_bins is 40 there and 100 here"),
        ({"cyclic_prefix": 4}, "cyclic_prefix is 0 there and 4 here"),
    ],
)
def test_a_receiver_with_another_frame_names_the_difference_and_gives_no_bits(changes, says, csi):
    receiver = oddm.sdf_receiver(small_frame(pilot=True, **changes), csi=csi)
    assert link(small_frame(pilot=True), receiver).data() == []
    assert says in str(receiver.error)


def test_codes_are_compared_by_their_checks_and_not_their_names():
    def frame(shift, name):
        checks = np.hstack([np.roll(np.eye(64, dtype=int), shift, 1), np.eye(64, dtype=int)])
        return small_frame(code=oddm.LdpcCode(TannerGraph.from_matrix(checks), name))

    sink = link(frame(1, "a"), oddm.sdf_receiver(frame(1, "b")))
    assert np.array_equal(data(sink), random_bits(frame(1, "a"), 2))
    assert not tags(sink, "oddm_frame")
    receiver = oddm.sdf_receiver(frame(2, "a"))
    link(frame(1, "a"), receiver)
    assert "other parity checks" in str(receiver.error)


def test_an_uncoded_receiver_gives_the_coded_bits_with_a_warning(capfd):
    uncoded = small_frame(code=None, doppler_bins=FRAME.doppler_bins)
    assert len(link(FRAME, oddm.sdf_receiver(uncoded)).data()) == 2 * uncoded.info_bits
    assert "the output is the coded bits" in "".join(capfd.readouterr())


def test_an_interferer_may_have_another_frame():
    flowgraph, add, sink = gr.top_block(), blocks.add_cc(), blocks.vector_sink_b()
    for port, (frame, gain) in enumerate([(small_frame(code="nr-128-3/4"), 0.01), (FRAME, 1)]):
        sending = (oddm.bit_source(frame, 2), *transmitter_blocks(frame))
        flowgraph.connect(*sending, blocks.multiply_const_cc(gain), (add, port))
    channel = oddm.doubly_selective_channel(FRAME, "awgn")
    flowgraph.connect(add, channel, oddm.sdf_receiver(FRAME), sink)
    run(flowgraph)
    assert np.array_equal(data(sink), random_bits(FRAME, 2))


def test_blocks_log_where_gnu_radio_gives_them_no_logger(monkeypatch, capfd):
    monkeypatch.delattr(gr.block_gateway, "logger", raising=False)
    through(np.zeros(10), oddm.pce_encoder(FRAME))
    through(PACKED, oddm.pce_encoder(FRAME))
    oddm.burst_transmitter(FRAME).queue_pdu(pmt.PMT_T)
    log = "".join(capfd.readouterr())
    assert all(text in log for text in ("partial frame", "Unpack K Bits", "dropped a message"))


def test_no_block_needs_gnu_radio_to_repeat_a_ports_type():
    """Before 3.10.5, it cannot."""
    signature = oddm.error_counter(FRAME).out_sig()
    assert len(signature._py_io_signature__types) == signature.gr_io_signature().max_streams()
