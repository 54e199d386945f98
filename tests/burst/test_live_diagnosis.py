"""When a stream that never ends is diagnosed."""

import threading

from gnuradio.oddm_pce.burst import LiveDiagnosis


def test_it_speaks_ever_more_rarely_and_anew_after_a_success():
    lines = []
    live = LiveDiagnosis(lambda: lambda: ["Why."], lines.append, burst_s=0.02)
    for second in range(40):
        live.see(1.0, read=second == 30)
        live.close()
    assert lines == [f"No burst has been read for {s} s. Why." for s in (3, 9, 27, 3, 9)]


def test_the_stream_never_waits_and_a_success_withdraws_the_diagnosis():
    lines, started, release = [], [], threading.Event()

    def examination():
        started.append(True)
        return lambda: [str(release.wait(60))]

    live = LiveDiagnosis(examination, lines.append, burst_s=0.02)
    for _ in range(100):
        live.see(1.0, read=False)
    live.see(1.0, read=True)
    release.set()
    live.close()
    assert (len(started), lines) == (1, [])


def test_long_bursts_are_given_their_time():
    lines = []
    live = LiveDiagnosis(lambda: list, lines.append, burst_s=5)
    for _ in range(20):
        live.see(1.0, read=False)
    live.close()
    assert lines == ["No burst has been read for 20 s."]
