"""The figures of docs/interference.md.

survival   the bursts that arrive at 15 dB beside each kind of signal, at several levels
cost       the further SNR that each needs at the threshold, on the same draws as clean air
"""

import argparse

import numpy as np
from gnuradio import oddm_pce as oddm

from benchmarks.studies import air

RATE = oddm.BurstFormat().symbol_rate
SNR_DB = 15
BISECTIONS, RANGE_DB = 5, 4.0  # of the cost; each draw's is then known to 0.125 dB
# Name: the kind, its settings and its highest level.
SURVIVAL = {
    "Carrier": ("carrier", {}, 30),
    "FM, 12.5 kHz": ("fm", {}, 30),
    "FSK, 50 kHz": ("fsk", {}, 30),
    "On-off keying, 20 kHz": ("ook", {}, 30),
    "Chirp, 125 kHz": ("chirp", {}, 30),
    "Noise, 125 kHz": ("noise", {"width_hz": 125e3}, 30),
    "Hopper, 50 kHz": ("hopper", {}, 30),
    "Pulses of 50 us, 10%": ("pulse", {"duty": 0.1}, 40),
    "Packets of 376 us, 10%": ("packet", {"duty": 0.1}, 40),
    "Neighbour": ("neighbour", {}, 50),
}
COST = {
    "Carrier": ("carrier", {}),
    "Noise, 5% of the band": ("noise", {"width_hz": 0.05 * RATE}),
    "Packets, 5% of the time": ("packet", {}),
    "FSK, 50 kHz": ("fsk", {}),
    "Hopper, 50 kHz": ("hopper", {}),
}


class Draw:
    """One burst through a fading channel, with offsets and noise; scaled to its received power."""

    def __init__(self, format, index, profile="eva", speed_kmh=120):
        self.format, self.index = format, index
        rng = self.rng = np.random.default_rng(index)
        self.payload = rng.bytes(format.capacity)
        sent = oddm.BurstTransmitter(format).transmit(self.payload)
        channel = oddm.Channel(
            profile, samples_per_symbol=format.samples_per_symbol, speed_kmh=speed_kmh
        )
        faded = channel.apply(sent, index)
        self.power = air.rms(sent) ** 2
        faded = np.pad(faded * (air.rms(sent) / air.rms(faded)), (rng.integers(2000, 9000), 2000))
        self.signal = air.offset(format, faded, rng.uniform(-50e3, 50e3), rng.uniform(-40, 40))
        self.noise = air.noise(rng, len(self.signal), format.symbol_energy)
        self.frequency_hz = rng.uniform(-0.35, 0.35) * format.symbol_rate

    def other(self, kind, level_db, **settings):
        """Those that sit on one frequency get a random one in our band."""
        if kind not in ("hopper", "pulse", "packet", "neighbour"):
            settings = {"frequency_hz": self.frequency_hz} | settings
        interferer = oddm.Interferer(kind, level_db, **settings)
        return interferer.samples(len(self.signal), self.format.sample_rate, self.power, self.index)

    def bursts(self, snr_db, other=0, fault=None, **options):
        samples = self.signal + self.noise * 10 ** (-snr_db / 20) + other
        receiver = oddm.BurstReceiver(self.format, **options)
        return receiver.push(fault(samples) if fault else samples) + receiver.flush()

    def arrives(self, *arguments, **options):
        return any(burst.payload == self.payload for burst in self.bursts(*arguments, **options))

    def threshold(self, low, *arguments):
        """The SNR from which it arrives, if that lies within RANGE_DB above `low`."""
        width = RANGE_DB
        for _ in range(BISECTIONS):
            width /= 2
            low += 0 if self.arrives(low + width, *arguments) else width
        return low + width / 2


def clipped(samples):
    return air.eight_bits(samples, 100)


def chosen(table, options):
    return [row for row in table.items() if not options.kinds or row[1][0] in options.kinds]


def survival(options):
    format = oddm.BurstFormat(oddm.Frame(options.modulation))
    draws = [Draw(format, index) for index in range(options.bursts)]
    curves = {}
    for name, (kind, settings, highest) in chosen(SURVIVAL, options):
        levels = [highest - below for below in options.below]
        arrived = {
            level: sum(d.arrives(SNR_DB, d.other(kind, level, **settings)) for d in draws)
            for level in levels
        }
        curves[name] = arrived
        yield name, arrived
    if options.plot:
        draw_survival(curves, options.bursts, options.plot)


def draw_survival(curves, bursts, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(2, 5, sharey=True).flat
    for axes, (name, arrived) in zip(panels, curves.items(), strict=False):
        axes.plot(list(arrived), [100 * count / bursts for count in arrived.values()], "o-")
        axes.set(ylim=(-5, 105), xticks=list(arrived))
        axes.set_title(name, fontsize="medium")
        axes.grid(alpha=0.3)
    figure.supxlabel("The other signal's level over ours (dB)")
    figure.supylabel("Bursts read (%)")
    figure.savefig(path, dpi=90)


def cost(options):
    format = oddm.BurstFormat(oddm.Frame(options.modulation))
    draws = [Draw(format, index) for index in range(options.bursts)]
    low = {"bpsk": -3, "4qam": 1, "16qam": 7, "64qam": 12, "256qam": 17}[options.modulation]
    clean = [draw.threshold(low) for draw in draws]
    yield "Clean air needs", round(float(np.mean(clean)), 2)

    def further(other, fault=None):
        pairs = zip(draws, clean, strict=True)
        needed = [d.threshold(snr - 0.3125, other(d), fault) - snr for d, snr in pairs]
        return round(float(np.mean(needed)), 2)

    for name, (kind, settings) in chosen(COST, options):
        others = {x: lambda d, x=x, k=kind, s=settings: d.other(k, x, **s) for x in options.levels}
        yield name, {level: further(other) for level, other in others.items()}
    if not options.kinds or "clipping" in options.kinds:
        yield "Clipping", further(lambda draw: 0, clipped)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["survival", "cost"])
    parser.add_argument("--modulation", default="4qam")
    parser.add_argument("--bursts", type=int, default=20)
    parser.add_argument("--kinds", nargs="+", help="of interferer, or clipping (default: all)")
    parser.add_argument(
        "--below", type=int, nargs="+", default=[30, 20, 10, 0], help="survival's highest level, dB"
    )
    parser.add_argument("--levels", type=int, nargs="+", default=[-5, 10, 30], help="of cost")
    parser.add_argument("--plot", metavar="FILE", help="of survival")
    options = parser.parse_args()
    for name, result in {"survival": survival, "cost": cost}[options.study](options):
        print(f"{name}: {result}", flush=True)


if __name__ == "__main__":
    main()
