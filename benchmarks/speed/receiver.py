"""The whole receiver: against the yardstick, batched NumPy and real time."""

from collections.abc import Iterator

import numpy as np
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.receiver import Job

from . import numpy_detector
from .baselines import yardstick_seconds
from .frames import air_seconds, detection_seconds, received_frames, seconds_per_frame
from .timing import Row, fastest, fastest_in_turn

CLEAN_SNR_DB = {"bpsk": 8, "4qam": 12, "16qam": 18, "64qam": 24, "256qam": 29}


def headline(quick: bool) -> Iterator[Row]:
    frame = oddm.Frame()
    jobs = received_frames(frame, 8, 40 if quick else 300)
    receiver = oddm.Receiver(frame)
    seconds = seconds_per_frame(receiver, jobs)
    yardstick = yardstick_seconds()
    name = "default receiver, 4QAM at 8 dB"
    yield Row(name, seconds, "yardstick", yardstick, 5, f"yardstick {1e3 * yardstick:.3g} ms")
    yield Row(name, seconds, "real time", air_seconds(frame))
    yield Row(name, seconds, "NumPy detector", numpy_seconds(frame, jobs[0][1]))

    receivers = (receiver, oddm.Receiver(frame, threads=2))
    works = [lambda r=r: sum(1 for _ in r.receive_each(jobs)) for r in receivers]
    one, two = (seconds / len(jobs) for seconds in fastest_in_turn(works, 7))
    yield Row("the same, threads=2", two, "one thread", one, 1.8)

    clean = received_frames(frame, 14, 1)[0]
    window = detection_seconds(frame, clean, "window-mmse")
    yield Row("window-mmse detection alone", window, "yardstick", yardstick, 1.5)
    full = detection_seconds(frame, clean, "full-mmse")
    yield Row("full-mmse detection alone", full, "yardstick", yardstick)


def numpy_seconds(frame: oddm.Frame, paths: oddm.Paths) -> float:
    bits = np.random.default_rng(0).integers(0, 2, frame.info_bits)
    sent = oddm.Transmitter(frame).transmit(bits)
    received = paths.apply(sent)
    return fastest(lambda: numpy_detector.detect(frame, received, paths, 0.16, sent), 2)


def hard_frames(frame: oddm.Frame, receiver: oddm.Receiver, clean_db: float) -> dict[str, Job]:
    """One channel at falling SNR: clean, the waterfall, and the slowest where all rows fail."""
    found = {"clean": received_frames(frame, clean_db, 1)[0]}
    hopeless = []
    for snr_db in np.arange(clean_db, clean_db - 30, -0.25):
        job = received_frames(frame, snr_db, 1)[0]
        still_open = receiver.receive(*job).open_after_pass
        if still_open[0] >= 0.1 * frame.codewords:
            found.setdefault("waterfall", job)
        if still_open[-1] == frame.codewords:
            hopeless.append(job)
        if len(hopeless) == 3:
            break
    found["all rows fail"] = max(hopeless, key=lambda job: sum(receiver.receive(*job).iterations))
    return found


def cases(quick: bool) -> Iterator[Row]:
    settings = [("4qam", detector) for detector in oddm.DETECTORS]
    settings += [(name, "full-mmse") for name in CLEAN_SNR_DB if name != "4qam" and not quick]
    for modulation, detector in settings:
        frame = oddm.Frame(modulation)
        receiver = oddm.Receiver(frame, detector)
        default = (modulation, detector) == ("4qam", "full-mmse")
        for case, job in hard_frames(frame, receiver, CLEAN_SNR_DB[modulation]).items():
            seconds = seconds_per_frame(receiver, [job])
            name = f"{detector}, {modulation}, {case}"
            yield Row(name, seconds, "real time", air_seconds(frame), 1 if default else None)


def options(quick: bool) -> Iterator[Row]:
    frame = oddm.Frame("16qam")
    jobs = received_frames(frame, 15, 40 if quick else 1000)
    many = seconds_per_frame(oddm.Receiver(frame, passes=20), jobs, 1)
    paper = seconds_per_frame(oddm.Receiver(frame, "window-mmse", "sum-product"), jobs, 1)
    yield Row("passes=20, 16QAM at 15 dB", many, "the paper's receiver", paper)
    for name, frame, antennas in (
        ("cyclic prefix", oddm.Frame(guard="cp"), 1),
        ("two antennas", oddm.Frame(), 2),
    ):
        jobs = received_frames(frame, 12, 10, antennas=antennas)
        seconds = seconds_per_frame(oddm.Receiver(frame), jobs)
        yield Row(f"{name}, 4QAM at 12 dB", seconds, "real time", air_seconds(frame))


def measure(quick: bool) -> list[Row]:
    return [*headline(quick), *cases(quick), *options(quick)]
