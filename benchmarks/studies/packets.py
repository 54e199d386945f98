"""The figures of docs/packets.md.

sensitivity   the Es/N0 at which a share of the packets fails, for each length and for format 1
header        how often the header is read, and how often it is missed where the payload is not
copies        what a second copy gains
crowded       the short and the long bursts that arrive beside other signals
"""

import argparse

import numpy as np
from gnuradio import oddm_pce as oddm

from benchmarks.studies import air
from benchmarks.studies.interference import SNR_DB, SURVIVAL

FORMAT = oddm.BurstFormat(version=2)
# Name: the channel, and the SNR and the step in dB from which the search for 4QAM 1/2 goes up.
CHANNELS = {
    "no fading": ({"profile": "awgn"}, 1.3, 0.05),
    "EVA, 120 km/h": ({"profile": "eva", "speed_kmh": 120}, 4, 0.25),
    "EVA, 500 km/h": ({"profile": "eva", "speed_kmh": 500}, 4, 0.25),
}


class Draw:
    """Copies of one packet, each with its own fading and noise. A size of None is format 1."""

    def __init__(self, size, index, channel, copies=1, **mode):
        rng = np.random.default_rng(index)
        format = FORMAT if size else oddm.BurstFormat()
        self.payload = rng.bytes(size or format.capacity)
        sent = oddm.BurstTransmitter(format).transmit(self.payload, index, **mode)
        self.power = air.rms(sent) ** 2
        channel = oddm.Channel(samples_per_symbol=2, **channel)
        faded = np.hstack([channel.apply(sent, copies * index + n) for n in range(copies)])
        offsets, lead = (rng.uniform(-50e3, 50e3), rng.uniform(-40, 40)), rng.integers(2000, 4000)
        self.signal = np.complex64(air.offset(FORMAT, np.pad(faded, (lead, 2000)), *offsets))
        self.noise = air.noise(rng, len(self.signal), FORMAT.symbol_energy)

    def bursts(self, snr_db, other=0):
        receiver = oddm.BurstReceiver()
        samples = self.signal + self.noise * np.float32(10 ** (-snr_db / 20)) + other
        return receiver.push(samples) + receiver.flush()

    def arrives(self, *arguments):
        return any(burst.payload == self.payload for burst in self.bursts(*arguments))


def needed(draws, snr_db, step, shares=(0.1, 0.01)):
    """The SNRs at which these shares fail; None for one that is passed at `snr_db` already.

    Only those that fail are tried again, higher up, with the same fading and noise.
    """
    count, failing = 0, []
    for count, draw in enumerate(draws, 1):  # noqa: B007
        failing += [] if draw.arrives(snr_db) else [draw]
    found = {share: None for share in shares if len(failing) <= share * count}
    while len(found) < len(shares) and snr_db < 40:
        many = len(failing) > 0.3 * count
        snr_db, before, stride = snr_db + step * (1 + many), len(failing), step * (1 + many)
        failing = [draw for draw in failing if not draw.arrives(snr_db)]
        for share in set(shares) - set(found):
            if len(failing) <= share * count:
                back = (share * count - len(failing)) / (before - len(failing))
                found[share] = round(snr_db - stride * back, 2)
    return {share: found.get(share) for share in shares}


def sensitivity(options):
    for name, (channel, low, step) in CHANNELS.items():
        for size in (None, 4000, 100):
            count = options.bursts * (3 if size == 100 else 1)
            draws = (Draw(size, index, channel) for index in range(count))
            fading = name != "no fading"
            # To save time, each starts not far below where a tenth fail.
            above = {
                None: 1.5 if fading else 0.6,
                4000: 1.0 if fading else -0.1,
                100: 3 if fading else -0.5,
            }
            stride = 2 * step if fading else step
            yield f"{name}, {size or 'format 1'}", needed(draws, low + above[size], stride)


def header(options):
    count, (awgn, threshold, _) = options.bursts, CHANNELS["no fading"]
    read = sum(bool(Draw(100, index, awgn).bursts(threshold - 3)) for index in range(count))
    yield f"Read at {threshold - 3:.1f} dB without fading", f"{read} of {count}"
    for name, (channel, _, _) in CHANNELS.items():
        missed = unread = 0
        for index in range(count):
            draw = Draw(100, index, channel, modulation="bpsk")
            snr_db = -1.5 + index % 3 * (0 if channel == awgn else 2)
            bursts = draw.bursts(snr_db)
            unread += not any(burst.ok for burst in bursts)
            missed += not bursts and _payload_decodes(draw, snr_db)
        yield f"BPSK 1/2, {name}", f"{count - unread} arrive; {missed} more lack only the header"


def _payload_decodes(draw, snr_db):
    """With the noise taken off the beacon, and left on the frame."""
    onset = int(np.argmax(np.abs(draw.signal) > 0.1 * np.abs(draw.signal).max()))
    draw.noise[onset : onset + 2 * 594] *= 0.1
    return draw.arrives(snr_db)


def copies(options):
    for name, (channel, low, step) in list(CHANNELS.items())[:2]:
        for size in (100, 4000):
            found = [
                needed(
                    (Draw(size, i, channel, n) for i in range(options.bursts)), x, 2 * step, [0.1]
                )
                for n, x in ((1, low - 6 * step), (2, low - 3 - 10 * step))
            ]
            yield f"{name}, {size}, one and two", [one[0.1] for one in found]


def crowded(options):
    channel = CHANNELS["EVA, 120 km/h"][0]
    for size in (100, 4000):
        draws = [Draw(size, index, channel) for index in range(options.bursts)]
        yield f"{size}, clean air", sum(draw.arrives(SNR_DB) for draw in draws)
        for name, (kind, settings, level_db) in SURVIVAL.items():
            other = oddm.Interferer(kind, level_db, **settings)
            arrived = sum(
                d.arrives(SNR_DB, other.samples(d.signal.size, FORMAT.sample_rate, d.power, index))
                for index, d in enumerate(draws)
            )
            yield f"{size}, {name}, +{level_db} dB", arrived


def main():
    studies = {one.__name__: one for one in (sensitivity, header, copies, crowded)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--bursts", type=int, default=300, help="for each figure")
    options = parser.parse_args()
    for name, result in studies[options.study](options):
        print(f"{name}: {result}", flush=True)


if __name__ == "__main__":
    main()
