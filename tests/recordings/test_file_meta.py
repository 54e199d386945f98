"""Files that GNU Radio's own File Meta Sink wrote."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import oddm_pce as oddm
from support.recordings import opened, piped, read_all

PAIRS = np.random.default_rng(4).integers(-128, 128, (1000, 2))
SAMPLES = (PAIRS @ [1, 1j] / 128).astype(np.complex64)


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def record(path, source=None, kind=blocks.GR_FILE_FLOAT, is_complex=True, detached=False, tags=()):
    source = source or blocks.vector_source_c(SAMPLES, tags=tags)
    size = source.output_signature().sizeof_stream_item(0)
    sink = blocks.file_meta_sink(
        size, str(path), 2e6, 1, kind, is_complex, 300, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("detached", [False, True])
def test_segments_and_a_radios_tags(tmp_path, monkeypatch, detached):
    tags = [tag(0, "rx_rate", 5e6), tag(0, "rx_freq", 868e6), tag(450, "note", [1, "two"])]
    path = record(tmp_path / "a.dat", detached=detached, tags=tags)
    other = opened(f"{path}.hdr") if detached else piped(monkeypatch, path.read_bytes())
    for samples, recording in (opened(path), other):
        assert np.array_equal(samples, SAMPLES)
        assert (recording.sample_rate, recording.notes) == (5e6, [])
        assert recording.metadata.captures[0].frequency_hz == 868e6


@pytest.mark.parametrize("detached", [False, True])
def test_a_change_of_rate_is_noted(tmp_path, detached):
    path = record(tmp_path / "a.dat", detached=detached, tags=[tag(450, "rx_rate", 5e6)])
    _, recording = opened(path)
    assert recording.sample_rate == 2e6
    assert "sample rate changes" in recording.notes[0]


def test_complex_shorts(tmp_path):
    source = blocks.vector_source_s((256 * PAIRS).ravel().tolist(), vlen=2)
    assert np.array_equal(read_all(record(tmp_path / "a", source, blocks.GR_FILE_SHORT)), SAMPLES)


def test_real_samples_need_the_users_word(tmp_path):
    path = record(tmp_path / "a", blocks.vector_source_f(SAMPLES.view("f4")), is_complex=False)
    with pytest.raises(ValueError, match="does not describe complex samples"):
        read_all(path)
    assert np.array_equal(read_all(path, datatype="cf32"), SAMPLES)


def test_a_flowgraph_that_was_killed_before_it_wrote_the_last_length(tmp_path):
    data = record(tmp_path / "a").read_bytes()
    length = data.rindex(b"bytes") + 6
    (tmp_path / "a").write_bytes(data[:length] + bytes(8) + data[length + 8 :])
    samples, recording = opened(tmp_path / "a")
    assert np.array_equal(samples, SAMPLES)
    assert "go on past" in recording.notes[0]


def test_samples_are_not_written_under_an_old_detached_header(tmp_path):
    path = record(tmp_path / "a.cf32", detached=True)
    with pytest.raises(ValueError, match="would be taken for the header"):
        oddm.send_file(__file__, path, force=True)
    assert np.array_equal(read_all(path), SAMPLES)
