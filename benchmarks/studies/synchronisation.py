"""What synchronisation costs: `python -m benchmarks.studies.synchronisation STUDY`.

misses: bursts near the waterfall, against a receiver that is given the timing and the carrier.
faults: the same, with one fault of a radio at a time.
long: an unbroken stream through GNU Radio's channel model, with clock error.
noise: bursts reported in noise alone.
"""

import argparse
import resource
from collections import Counter

import numpy as np
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.format import Layout
from gnuradio.oddm_pce.burst.packet import Packet, pack

from . import air

RANGE_DB = 3.0  # over which the received SNR is drawn evenly, from a link's least

# Modulation, code, least SNR in dB, channel profile, speed in km/h.
LINKS = [
    ("bpsk", "wifi-648-1/2", -2.0, "awgn", None),
    ("bpsk", "wifi-648-1/2", -2.0, "paper", None),
    ("bpsk", "wifi-648-1/2", -1.5, "epa", 30),
    ("bpsk", "wifi-648-1/2", -1.5, "eva", 500),
    ("bpsk", "nr-648-1/5", -6.5, "paper", None),
    ("4qam", "wifi-648-1/2", 1.5, "paper", None),
    ("4qam", "wifi-648-1/2", 1.5, "eva", 15),
    ("4qam", "wifi-648-1/2", 2.0, "eva", 120),
    ("4qam", "wifi-648-1/2", 2.0, "eva", 500),
    ("16qam", "wifi-648-1/2", 7.5, "paper", None),
    ("16qam", "wifi-648-1/2", 8.5, "etu", 120),
    ("64qam", "wifi-648-1/2", 13.5, "eva", 120),
]
FAULTS_LINK = ("16qam", "wifi-648-1/2", 8.0, "eva", 120)
FAR_OFF, FAR_OFF_HZ = "Another 350 kHz off", 350e3


def tone(samples, rng):
    return samples + air.rms(samples) * np.exp(1j * rng.uniform(-1, 1) * np.arange(len(samples)))


FAULTS = {
    "None": lambda f, x, rng: x,
    "DC as strong as the signal": lambda f, x, rng: x + air.rms(x),
    "A tone as strong as the signal": lambda f, x, rng: tone(x, rng),
    "8 bits, 8 steps rms": lambda f, x, rng: air.eight_bits(x, 8),
    "8 bits, 100 steps rms (clips)": lambda f, x, rng: air.eight_bits(x, 100),
    "IQ imbalance, 2 dB and 10 degrees": lambda f, x, rng: air.iq_imbalance(x, 2, 10),
    "Phase noise, 10 Hz line": lambda f, x, rng: air.phase_noise(f, x, 10, rng),
    "Phase noise, 100 Hz line": lambda f, x, rng: air.phase_noise(f, x, 100, rng),
    FAR_OFF: lambda f, x, rng: air.offset(f, x, cfo_hz=FAR_OFF_HZ),
    "Another 60 ppm off": lambda f, x, rng: air.offset(f, x, clock_ppm=60),
}


def compare(link, faults, count):
    """For each fault, counts of the outcomes of the same `count` bursts, noise and channels."""
    modulation, code, least_db, profile, speed_kmh = link
    format = oddm.BurstFormat(oddm.Frame(modulation, code))
    transmitter, layout = oddm.BurstTransmitter(format), Layout(format.frame)
    channel = oddm.Channel(profile, samples_per_symbol=2, speed_kmh=speed_kmh)
    informed = oddm.Receiver(format.frame, csi="estimated")
    receivers = {name: oddm.BurstReceiver(format) for name in faults}
    counts = {name: Counter() for name in faults}
    for index in range(count):
        rng = np.random.default_rng(index)
        payload, gap = rng.bytes(format.capacity), 2 * int(rng.integers(100, 10000))
        sent = np.pad(transmitter.transmit(payload, index), (gap, 0))
        faded = channel.apply(sent, index)
        faded *= air.rms(sent) / air.rms(faded)
        heard = air.with_noise(format, faded, least_db + RANGE_DB * (index + 0.5) / count, rng)

        symbols = format.pulse.match(heard[gap:])[layout.frame_start : layout.postamble_start]
        bits = pack(Packet(index, payload), format.frame.info_bits)
        decodable = np.array_equal(informed.receive(symbols).bits, bits)

        cfo_hz = rng.uniform(-100e3, 100e3)
        heard = air.offset(format, heard, cfo_hz, rng.uniform(-40, 40))
        for name, fault in faults.items():
            bursts = receivers[name].push(fault(format, heard, rng))
            read = any(burst.payload == payload for burst in bursts)
            true_hz = cfo_hz + FAR_OFF_HZ * (name == FAR_OFF)
            carriers = [burst.report["cfo_hz"] for burst in bursts]
            found = read or any(abs(hz - true_hz) < 5e3 for hz in carriers if hz is not None)
            counts[name].update(
                decodable=decodable,
                missed=decodable and not found,
                lost=decodable and found and not read,
                gained=read and not decodable,
            )
    return counts


def print_row(name, counts, count):
    loss_db = RANGE_DB * (counts["missed"] + counts["lost"] - counts["gained"]) / count
    cells = [counts[key] for key in ("decodable", "missed", "lost", "gained")]
    print("|", " | ".join(map(str, [name, *cells, f"{loss_db:.2f}"])), "|", flush=True)


HEADER = "| Case | Decodable | Missed | Lost | Gained | Loss, dB |\n|---|---|---|---|---|---|"


def misses(args):
    print(HEADER)
    for link in LINKS:
        counts = compare(link, {"None": FAULTS["None"]}, args.bursts)["None"]
        print_row(", ".join(str(item) for item in link if item is not None), counts, args.bursts)


def faults(args):
    print(HEADER)
    for name, counts in compare(FAULTS_LINK, FAULTS, args.bursts).items():
        print_row(name, counts, args.bursts)


def long(args):
    from .gnuradio_air import channel_model, play

    format = oddm.BurstFormat()
    transmitter = oddm.BurstTransmitter(format)
    payloads = [np.random.default_rng(n).bytes(format.capacity) for n in range(10)]
    loop = np.concatenate([transmitter.transmit(data, n) for n, data in enumerate(payloads)])
    repeats = round(args.seconds * format.sample_rate / len(loop))
    clocks = []

    def take(burst):
        if burst.ok and burst.payload == payloads[burst.sequence]:
            clocks.append(burst.report["clock_ppm"])

    model = channel_model(format, 6, -100e3, 40, [0.8, 0, 0, 0.5j, 0, 0, 0, -0.33])
    play(loop, repeats, [model], oddm.BurstReceiver(format), take)
    print(
        f"{len(clocks)} of {repeats * len(payloads)} bursts read; clock {np.mean(clocks):.1f} ppm, "
        f"deviation {np.std(clocks):.1f}; peak memory "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
    )


def noise(args):
    rng = np.random.default_rng(0)
    receivers = {m: oddm.BurstReceiver(oddm.BurstFormat(oddm.Frame(m))) for m in oddm.MODULATIONS}
    found = dict.fromkeys(receivers, 0)
    for _ in range(round(10 * args.seconds)):
        samples = air.noise(rng, round(oddm.BurstFormat().sample_rate / 10), 1.0)
        for name, receiver in receivers.items():
            found[name] += len(receiver.push(samples))
    print(f"bursts reported in {args.seconds:g} s of noise: {found}")


def main():
    studies = {study.__name__: study for study in (misses, faults, long, noise)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--bursts", type=int, default=600, help="for each row of a table")
    parser.add_argument("--seconds", type=float, default=120, help="of signal or of noise")
    args = parser.parse_args()
    studies[args.study](args)


if __name__ == "__main__":
    main()
