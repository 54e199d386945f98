"""The whole burst chain against real time."""

import time
from dataclasses import replace

import numpy as np
from gnuradio import oddm_pce as oddm

from ..studies import air
from .timing import Row, fastest

PIECE = 1 << 16  # samples a push

# Name, modulation, SNR in dB and channel. The SNRs are those at which few bursts fail.
LINKS = [
    ("4qam, EVA 120 km/h, 12 dB", "4qam", 12, {"profile": "eva", "speed_kmh": 120}),
    ("4qam, EVA 500 km/h, 12 dB", "4qam", 12, {"profile": "eva", "speed_kmh": 500}),
    ("4qam, paper, 12 dB", "4qam", 12, {"profile": "paper"}),
    ("bpsk, EVA 120 km/h, 8 dB", "bpsk", 8, {"profile": "eva", "speed_kmh": 120}),
    ("16qam, EVA 120 km/h, 18 dB", "16qam", 18, {"profile": "eva", "speed_kmh": 120}),
]


THRESHOLD_DB = 2.5  # received, at which about half of the 4QAM bursts on EVA arrive
LIVE_PIECE = 4096  # samples a push, as from a radio


def on_air(format, count, snr_db, channel_settings, size=None, level=False):
    """Back-to-back bursts, 40 kHz and 15 ppm off. With `level`, each has the mean power."""
    rng = np.random.default_rng(0)
    transmitter = oddm.BurstTransmitter(format)
    channel = oddm.Channel(samples_per_symbol=format.samples_per_symbol, **channel_settings)
    sent = (transmitter.transmit(rng.bytes(size or format.capacity), n) for n in range(count))
    pairs = [(burst, channel.apply(burst, n)) for n, burst in enumerate(sent)]
    faded = np.concatenate([y * (air.rms(x) / air.rms(y) if level else 1) for x, y in pairs])
    return air.with_noise(format, air.offset(format, faded, 40e3, 15), snr_db, rng)


def receiving(name, format, samples, target, threads=1):
    receiver = oddm.BurstReceiver(format, threads=threads)
    pieces = np.split(samples, range(PIECE, len(samples), PIECE))

    def work():
        bursts = [burst for piece in pieces for burst in receiver.push(piece, wait=False)]
        return sum(burst.ok for burst in bursts + receiver.push([]))

    note = f"{work()} bursts read"
    real_time = len(samples) / format.sample_rate
    return Row(f"burst receiver: {name}", fastest(work, 3), "real time", real_time, target, note)


def delay(name, format, samples):
    """From a burst's last sample to its payload, for a receiver that keeps up with its stream."""
    receiver, delays = oddm.BurstReceiver(format), []
    for first in range(0, len(samples), LIVE_PIECE):
        start = time.perf_counter()
        bursts = receiver.push(samples[first : first + LIVE_PIECE])
        work, rate = time.perf_counter() - start, format.sample_rate
        delays += [work + (first + LIVE_PIECE - burst.end(rate)) / rate for burst in bursts]
    median, slow = np.percentile(delays[1:], [50, 99])  # the first one makes the tables
    return Row(f"delay to the payload: {name}", median, note=f"99% within {1e3 * slow:.3g} ms")


def measure(quick: bool) -> list[Row]:
    count = 4 if quick else 20
    rows = []
    for name, modulation, snr_db, channel in LINKS[: 1 if quick else None]:
        format = oddm.BurstFormat(oddm.Frame(modulation))
        samples = on_air(format, count, snr_db, channel)
        rows.append(receiving(f"{count} of {name}", format, samples, 2))

    format = oddm.BurstFormat()
    samples = on_air(format, count, *LINKS[0][2:])
    two = receiving("two threads", format, samples, 1.8, threads=2)
    rows.append(replace(two, baseline="one thread", baseline_seconds=rows[0].seconds))
    eva, second = LINKS[0][3], oddm.BurstFormat(version=2)
    for name, snr_db in (("at its threshold", THRESHOLD_DB), ("4 dB below", THRESHOLD_DB - 4)):
        weak = on_air(format, count, snr_db, eva, level=True)
        rows.append(receiving(f"4qam {name}", format, weak, None))
    short = on_air(second, 15 * count, 12, eva, 100)
    rows.append(receiving(f"{15 * count} of 100 bytes", second, short, None))
    rows.append(delay("4,038 bytes", format, on_air(format, 5 * count, 12, eva)))
    rows.append(delay("100 bytes", second, short))
    noise = air.noise(np.random.default_rng(1), count * format.samples, 1.0)
    rows.append(receiving("noise", format, noise, 10))
    transmitter, payload = oddm.BurstTransmitter(format), bytes(format.capacity)
    seconds = fastest(lambda: transmitter.transmit(payload))
    rows.append(Row("burst transmitter", seconds, "real time", format.samples / format.sample_rate))
    return rows
