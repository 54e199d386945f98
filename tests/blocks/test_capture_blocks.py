"""The burst blocks at other rates, with several antennas, and on audio."""

import subprocess

import numpy as np
from gnuradio import audio, blocks, gr
from gnuradio import oddm_pce as oddm
from support.captures import SMALL, noise, sound_card
from support.flowgraphs import listen, messages, run
from support.grc import ROOT, imported


def test_two_antennas_off_centre_at_another_rate():
    frame, tuning = oddm.Frame(**SMALL), {"sample_rate": 5e6, "offset_hz": 1.2e6}
    sent = oddm.BurstTransmitter(oddm.BurstFormat(frame), **tuning).transmit(b"hello")
    flowgraph, receiver = gr.top_block(), oddm.burst_receiver(frame, antennas=2, **tuning)
    for port, gain in enumerate([0, 1j]):
        heard = np.pad(gain * sent, (5000, 0)) + noise(len(sent) + 5000, 0.05, port)
        flowgraph.connect(blocks.vector_source_c(heard), (receiver, port))
    packets = listen(flowgraph, receiver, "pdus")
    run(flowgraph)
    ((report, payload),) = messages(packets)
    assert bytes(payload) == b"hello"
    assert abs(report["start"] - 5000) <= 3


def test_the_audio_examples_with_vectors_for_sound_cards(tmp_path, monkeypatch):
    names = ("audio_transmit", "audio_receive")
    files = [ROOT / "examples" / f"{name}.grc" for name in names]
    subprocess.run(["grcc", "-o", tmp_path, *files], check=True, capture_output=True)
    transmit, receive = (getattr(imported(tmp_path / f"{name}.py"), name) for name in names)
    monkeypatch.setattr(audio, "sink", lambda *_: blocks.vector_sink_f())
    sender = transmit(packets=2)
    run(sender)
    heard = sound_card(np.array(sender.sink.data()), 600, 0.01)
    monkeypatch.setattr(audio, "source", lambda *_: blocks.vector_source_f(heard))
    reader = receive()
    packets = listen(reader, reader.receiver, "pdus")
    run(reader)
    assert [list(payload) for _, payload in messages(packets)] == [sender.text] * 2
