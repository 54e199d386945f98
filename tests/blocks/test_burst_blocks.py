"""The burst blocks, with GNU Radio's own PDU and channel blocks around them."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, filter, gr, pdu
from gnuradio import oddm_pce as oddm
from support.flowgraphs import data, listen, messages, run, sink_for, source_for, tags, until
from support.links import small_frame

FRAME = small_frame(code="nr-256-1/2")
FORMAT = oddm.BurstFormat(FRAME)
PAYLOADS = [b"", b"x", bytes(FORMAT.capacity), b"the last"]


def message(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def transmit(transmitter, *queued):
    """Run on these messages, followed by the "done" that an upstream block sends as it ends."""
    flowgraph, sink = gr.top_block(), sink_for(transmitter)
    flowgraph.connect(transmitter, sink)
    for item in queued:
        transmitter._post(pmt.intern("pdus"), item)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(flowgraph)
    return sink


def receive(receiver, samples, *between, most_items=10_000_000):
    flowgraph = gr.top_block()
    packets, stats = (listen(flowgraph, receiver, port) for port in ("pdus", "stats"))
    flowgraph.connect(source_for(receiver, samples), *between, receiver)
    run(flowgraph, most_items)
    return [(metadata, bytes(payload)) for metadata, payload in messages(packets)], messages(stats)


def bursts():
    transmitter = oddm.BurstTransmitter(FORMAT)
    return np.array([transmitter.transmit(payload, n) for n, payload in enumerate(PAYLOADS)])


def test_the_block_sends_the_array_apis_bursts_with_tags_and_padding():
    sink = transmit(oddm.burst_transmitter(FRAME, padding=500), *map(message, PAYLOADS))
    assert np.array_equal(data(sink), np.pad(bursts().ravel(), (0, 500)))
    starts = [index * FORMAT.samples for index in range(4)]
    lengths = [FORMAT.samples] * 3 + [FORMAT.samples + 500]
    assert tags(sink, "tx_sob") == [(start, True) for start in starts]
    assert tags(sink, "packet_len") == list(zip(starts, lengths, strict=True))
    assert [offset for offset, _ in tags(sink, "tx_eob")] == list(np.cumsum(lengths) - 1)


def test_metadata_sets_the_sequence_number_and_the_time():
    first = message(b"a", sequence=2**32 - 1, tx_time=(7, 0.25))
    sink = transmit(oddm.burst_transmitter(FRAME), first, message(b"b"))
    assert tags(sink, "tx_time") == [(0, (7, 0.25))]
    packets, _ = receive(oddm.burst_receiver(FRAME), data(sink))
    assert [metadata["sequence"] for metadata, _ in packets] == [2**32 - 1, 0]


def timed(time):
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time)
    return pmt.cons(metadata, pmt.make_u8vector(1, 0))


def test_each_form_of_a_time_becomes_the_tuple_that_uhd_reads():
    pair = pmt.cons(pmt.from_uint64(1_700_000_000), pmt.from_double(1e-9))
    others = [7, 7.25, (7, 1.5), [7.0, 0], np.array([7, 0.25])]
    queued = map(timed, [pair, pmt.from_uint64(3), *map(pmt.to_pmt, others)])
    sink = transmit(oddm.burst_transmitter(FRAME), *queued)
    times = [tag.value for tag in sink.tags() if str(tag.key) == "tx_time"]
    assert all(pmt.is_uint64(pmt.tuple_ref(time, 0)) for time in times)
    assert all(pmt.is_real(pmt.tuple_ref(time, 1)) for time in times)
    expected = [(1_700_000_000, 1e-9), (3, 0), (7, 0), (7, 0.25), (8, 0.5), (7, 0), (7, 0.25)]
    assert list(map(pmt.to_python, times)) == expected


@pytest.mark.parametrize(
    ("bad", "says"),
    [
        (message(bytes(FORMAT.capacity + 1)), f"at most {FORMAT.capacity}"),
        (pmt.intern("TEST"), "not a pair"),
        (pmt.PMT_NIL, "not a pair"),
        (pmt.to_pmt({"a": 1}), "not a u8vector"),
        (pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])), "not a u8vector"),
        (pmt.cons(pmt.from_long(1), pmt.make_u8vector(1, 0)), "not a dictionary"),
        *((message(b"", sequence=bad), "its sequence") for bad in ("seven", -1, 2**32, 0.5)),
        *(
            (message(b"", tx_time=bad), "its tx_time")
            for bad in ("now", None, True, -1, np.nan, 1e30, 1j, (1,), (1, 2, 3), (1, "x"))
        ),
        (timed(pmt.make_s64vector(2, 0)), "its tx_time"),
    ],
)
def test_a_bad_message_costs_only_itself(bad, says, capfd):
    transmitter = oddm.burst_transmitter(FRAME, padding=9)
    first, second = map(message, PAYLOADS[:2])
    sink = transmit(transmitter, bad, first, bad, second, bad)
    assert np.array_equal(data(sink), np.pad(bursts()[:2].ravel(), (0, 9)))
    assert (transmitter.dropped, transmitter.error) == (3, None)
    assert "".join(capfd.readouterr()).count(says) == 3


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("taps", [401, 801])
def test_a_last_burst_cut_by_a_filters_delay_is_delivered(taps, threads):
    receiver = oddm.burst_receiver(FRAME, threads=threads)
    delay = filter.fir_filter_ccf(1, np.arange(taps) == taps // 2)
    packets, stats = receive(receiver, bursts(), delay)
    assert [payload for _, payload in packets] == PAYLOADS
    assert (receiver.good, receiver.failed, len(stats)) == (4, 0, 4)


def test_a_last_burst_cut_beyond_repair_is_reported(capfd):
    receiver = oddm.burst_receiver(FRAME)
    _, stats = receive(receiver, bursts().ravel()[: -FORMAT.samples // 2])
    assert [report["ok"] for report in stats] == [True, True, True, False]
    assert "ended inside the burst" in "".join(capfd.readouterr())


def test_a_receiver_that_fails_still_ends_the_blocks_that_listen():
    class Failing(oddm.burst_receiver):
        def _take(self, inputs):
            raise ValueError("broken")

    assert receive(Failing(FRAME), bursts()) == ([], [])


def test_listeners_can_be_changed_while_the_link_runs():
    flowgraph = gr.top_block()
    transmitter, receiver = oddm.burst_transmitter(FRAME), oddm.burst_receiver(FRAME)
    flowgraph.connect(transmitter, receiver)
    kept, removed = (listen(flowgraph, receiver, "pdus") for _ in range(2))
    flowgraph.start()
    flowgraph.lock()
    flowgraph.msg_disconnect(receiver, "pdus", removed, "store")
    added = listen(flowgraph, receiver, "pdus")
    flowgraph.unlock()
    transmitter._post(pmt.intern("pdus"), message(b"x"))
    until(lambda: kept.num_messages() == added.num_messages() == 1)
    flowgraph.stop()
    flowgraph.wait()
    assert removed.num_messages() == 0


def test_the_receivers_settings_reach_it():
    noise = np.random.default_rng(0).normal(0, 0.17, (2, 2 * FORMAT.samples))
    samples = bursts()[2:].ravel() + noise[0] + 1j * noise[1]
    packets = [
        receive(oddm.burst_receiver(FRAME, passes=1, iterations=iterations), samples)[0]
        for iterations in (1, 50)
    ]
    assert list(map(len, packets)) == [0, 2]


@pytest.mark.parametrize(("threads", "most_items"), [(1, 10_000_000), (1, 333), (2, 10_000_000)])
def test_every_burst_arrives_through_gnu_radios_channel_model(threads, most_items):
    receiver = oddm.burst_receiver(FRAME, threads=threads)
    model = channels.channel_model(0.03, 40e3 / FORMAT.sample_rate, 1 + 15e-6, [1, 0, 0.4j], 1)
    packets, stats = receive(receiver, bursts(), model, most_items=most_items)
    assert [payload for _, payload in packets] == PAYLOADS
    assert [report["cfo_hz"] for report in stats] == pytest.approx([40e3] * 4, abs=200)
    assert (receiver.good, receiver.failed) == (4, 0)


def test_a_stream_that_ends_with_the_last_bursts_signal_gives_that_burst():
    packets, _ = receive(oddm.burst_receiver(FRAME), np.trim_zeros(bursts().ravel(), "b"))
    assert [payload for _, payload in packets] == PAYLOADS


def test_a_burst_that_cannot_be_decoded_is_reported_but_gives_no_packet():
    samples, receiver = bursts(), oddm.burst_receiver(FRAME)
    other_code = oddm.BurstFormat(small_frame(code="nr-256-3/4"))
    samples[1] = oddm.BurstTransmitter(other_code).transmit(b"x", 1)
    packets, stats = receive(receiver, samples)
    assert [metadata["sequence"] for metadata, _ in packets] == [0, 2, 3]
    assert [report["ok"] for report in stats] == [True, False, True, True]


def test_silence_gives_no_packet_and_the_log_says_why(capfd):
    assert receive(oddm.burst_receiver(FRAME), np.zeros(40_000)) == ([], [])
    assert "burst_receiver :warning:" in "".join(capfd.readouterr())


def test_a_live_link_that_stops_working_logs_why_while_it_runs(capfd, monkeypatch):
    monkeypatch.setattr("gnuradio.oddm_pce.burst.live.PATIENCE_S", 0.1)
    flowgraph, receiver, log = gr.top_block(), oddm.burst_receiver(FRAME), []
    source = blocks.vector_source_c(bursts().ravel(), True)
    flowgraph.connect(source, swap := blocks.stream_mux(8, [4 * FORMAT.samples, 2**30]), receiver)
    flowgraph.connect(blocks.vector_source_c(bursts().ravel().conj(), True), (swap, 1))
    flowgraph.start()
    try:
        until(lambda: log.extend(capfd.readouterr()) or "I and Q are swapped" in "".join(log))
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert (receiver.good, receiver.error) == (4, None)


def test_a_flowgraph_from_bytes_to_packets_ends_by_itself():
    flowgraph, text = gr.top_block(), b"0123456789" * 6
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    transmitter, receiver = oddm.burst_transmitter(FRAME), oddm.burst_receiver(FRAME)
    cut = blocks.stream_to_tagged_stream(1, 1, 20, "length")
    channel = oddm.doubly_selective_channel(None, "eva", 35, samples_per_symbol=2)
    flowgraph.connect(blocks.vector_source_b(list(text)), cut, to_pdu)
    flowgraph.msg_connect(to_pdu, "pdus", transmitter, "pdus")
    flowgraph.connect(transmitter, channel, receiver)
    packets, symbols = (listen(flowgraph, receiver, port) for port in ("pdus", "symbols"))
    run(flowgraph)
    assert b"".join(bytes(payload) for _, payload in messages(packets)) == text
    assert symbols.num_messages() == 3


def test_a_live_link_delivers_each_packet_at_once_and_survives_a_restart():
    flowgraph = gr.top_block()
    transmitter, receiver = oddm.burst_transmitter(FRAME), oddm.burst_receiver(FRAME, threads=2)
    flowgraph.connect(transmitter, receiver)
    packets = listen(flowgraph, receiver, "pdus")
    for count in (1, 2):
        flowgraph.start()
        transmitter._post(pmt.intern("pdus"), message(bytes([count])))
        until(lambda count=count: packets.num_messages() == count)
        flowgraph.stop()
        flowgraph.wait()
    assert [bytes(payload) for _, payload in messages(packets)] == [b"\1", b"\2"]
