"""Format 2 bursts and whole files, through the blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.blocks.messages import pdu
from support.bursts import received
from support.flowgraphs import data, listen, run, until

CONTENT = np.random.default_rng(1).bytes(9000)


def test_each_pdu_has_its_own_mode_and_a_bad_one_costs_only_itself():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = oddm.burst_transmitter(version=2, rate="3/4", max_queue=3)
    for metadata in [{}, {"rate": "1/9"}, {"modulation": "64qam", "rate": 0.5}, {}, {}]:
        transmitter.queue_pdu(pdu(np.arange(50, dtype=np.uint8), metadata))
        transmitter.set_modulation("bpsk")
    top.connect(transmitter, sink)
    top.start()
    until(lambda: sum(str(tag.key) == "tx_eob" for tag in sink.tags()) == 3)
    top.stop()
    top.wait()
    bursts = received(oddm.BurstFormat(), data(sink))
    modes = [(burst.report["modulation"], burst.report["rate"]) for burst in bursts if burst.ok]
    assert modes == [("4qam", "3/4"), ("64qam", "1/2"), ("bpsk", "3/4")]
    assert transmitter.dropped == 2


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(CONTENT)
    return tmp_path / "sent"


@pytest.mark.parametrize("version", [1, 2])
def test_the_command_reads_what_the_blocks_send(version, sent, tmp_path):
    top, air = gr.top_block(), tmp_path / "air.cf32"
    transmitter, sink = oddm.burst_transmitter(version=version), blocks.file_sink(8, str(air))
    top.msg_connect(oddm.file_to_pdus(sent, 3000), "pdus", transmitter, "pdus")
    top.connect(transmitter, sink)
    run(top)
    sink.close()
    oddm.receive_file(air, tmp_path / "got", sample_rate=3.96e6)
    assert (tmp_path / "got").read_bytes() == CONTENT


def test_the_blocks_read_what_the_command_sends(sent, tmp_path):
    oddm.send_file(sent, tmp_path / "air.cf32", format={"version": 2}, repeat=2)
    top, receiver, sink = gr.top_block(), oddm.burst_receiver(), oddm.pdus_to_file(tmp_path / "got")
    top.connect(blocks.file_source(8, str(tmp_path / "air.cf32")), receiver)
    top.msg_connect(receiver, "pdus", sink, "pdus")
    run(top)
    assert (tmp_path / "got").read_bytes() == CONTENT
    assert [file.whole for file in sink.files] == [True]


def test_a_file_with_a_piece_missing_is_kept_apart_and_nothing_is_overwritten(sent, tmp_path):
    top, source = gr.top_block(), oddm.file_to_pdus(sent)
    pieces = listen(top, source, "pdus")
    run(top)
    sink = oddm.pdus_to_file(tmp_path / "got")
    for message in [pieces.get_message(2), pmt.PMT_T, pieces.get_message(0)]:
        sink.take_pdu(message)
    sink._save_the_rest()
    assert (sink.skipped, (tmp_path / "got").exists()) == (1, False)
    assert (tmp_path / "got.partial").read_bytes()[:3000] == CONTENT[:3000]
    with pytest.raises((ValueError, OSError), match="exists"):
        oddm.pdus_to_file(sent)
