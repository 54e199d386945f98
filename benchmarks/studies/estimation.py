"""What estimating the channel costs: python -m benchmarks.studies.estimation --out DIR

For each draw of paths, bits and noise, bisection finds the SNR at which the frame starts to decode,
with the channel known (and no pilot) and with it estimated (and the pilot's energy counted).

Rayleigh gains are a direction times an independent length R, with R^2 ~ Gamma(paths). A direction
with threshold T fails when SNR R^2 < T, so each draw gives a whole frame error curve, and the
channel's is their mean. Weak directions cause most errors: they are drawn more often and weighted.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from gnuradio import oddm_pce as oddm
from scipy import optimize, signal, special

TARGET_FER = 1e-2
CANDIDATES = 2000


def shifted(samples: int) -> Callable:
    return lambda received: np.roll(received, samples, axis=-1)


def offset(hertz: float) -> Callable:
    return lambda r: r * np.exp(2j * np.pi * hertz / 1.98e6 * np.arange(r.shape[-1]))


def phase_noise(linewidth_hz: float) -> Callable:
    def impair(received):
        steps = np.random.default_rng(0).normal(size=received.shape[-1])
        return received * np.exp(1j * np.cumsum(steps) * (2 * np.pi * linewidth_hz / 1.98e6) ** 0.5)

    return impair


def clock_error(ppm: float) -> Callable:
    def impair(received):
        fine = signal.resample_poly(received, 16, 1, window=signal.firwin(1025, 1 / 16))
        return np.interp(
            16 * (1 + ppm / 1e6) * np.arange(received.size), np.arange(fine.size), fine
        )

    return impair


@dataclass(frozen=True)
class Case:
    name: str
    frame: dict
    channel: dict = field(default_factory=dict)
    impair: Callable = np.asarray  # only the estimating receiver suffers it


def eva(speed_kmh: float, **more) -> dict:
    return {"profile": "eva", "speed_kmh": speed_kmh, **more}


QAM16 = {"modulation": "16qam"}
LATE_ECHO = oddm.Profile((0, 31.5), (0, -6), unit="symbols")
CHANNELS = {"paper": {}, "EVA, 120 km/h": eva(120), "EVA, 500 km/h": eva(500)}
MAIN = [
    Case(f"{modulation.upper()}, {name}", {"modulation": modulation}, channel)
    for modulation in ("4qam", "16qam")
    for name, channel in CHANNELS.items()
]
OTHERS = [
    Case("BPSK, EVA, 500 km/h", {"modulation": "bpsk"}, eva(500)),
    Case("64QAM 3/4, EVA, 120 km/h", {"modulation": "64qam", "code": "wifi-648-3/4"}, eva(120)),
    Case("256QAM, EVA, 120 km/h", {"modulation": "256qam"}, eva(120)),
    Case("256QAM 5/6, paper", {"modulation": "256qam", "code": "wifi-648-5/6"}),
    Case(
        "4QAM, 64 x 128 grid, ETU",
        {"code": "nr-256-1/2", "delay_bins": 64, "data_rows": 48},
        {"profile": "etu"},
    ),
    Case("4QAM, SCE, paper", {"scheme": "sce"}),
    Case("16QAM, dense Jakes EVA, 120 km/h", QAM16, eva(120, fading="continuous")),
    Case("16QAM, dense Jakes EVA, 500 km/h", QAM16, eva(500, fading="continuous")),
    Case("16QAM, an echo of -6 dB at 31.5 samples", QAM16, {"profile": LATE_ECHO}),
    Case("16QAM, two antennas, EVA, 120 km/h", QAM16, eva(120, antennas=2)),
    Case("16QAM, paper, 4 samples early", QAM16, impair=shifted(-4)),
    Case("16QAM, paper, 4 samples late", QAM16, impair=shifted(4)),
    Case("16QAM, paper, 3 kHz carrier offset", QAM16, impair=offset(3e3)),
    Case("16QAM, paper, phase noise of 10 Hz linewidth", QAM16, impair=phase_noise(10)),
    Case("16QAM, paper, 7 ppm clock error", QAM16, impair=clock_error(7)),
    Case("16QAM, paper, 40 ppm clock error", QAM16, impair=clock_error(40)),
    Case("16QAM, EVA, 120 km/h, phase noise of 100 Hz", QAM16, eva(120), phase_noise(100)),
    Case(
        "4QAM, 12 blocks in one codeword, EVA, 120 km/h",
        {"code": "nr-2400-1/2", "doppler_bins": 12, "rows_per_codeword": 100},
        eva(120),
    ),
]


def mean_energy(paths, samples: int) -> float:
    gains = paths.taps().at(np.linspace(0, samples, 64))
    return float(np.mean(np.sum(abs(gains) ** 2, axis=1)))


def threshold(decodes: Callable[[float], bool], guess_db: float) -> float:
    """The SNR at which `decodes` turns true, to 0.05 dB; infinite if it never does."""
    step = -0.8 if decodes(guess_db) else 0.8
    while decodes(guess_db + step) == (step < 0):
        guess_db, step = guess_db + step, 1.5 * step
        if guess_db > 80:
            return np.inf
    low, high = sorted((guess_db, guess_db + step))
    while high - low > 0.051:
        middle = (low + high) / 2
        low, high = (low, middle) if decodes(middle) else (middle, high)
    return (low + high) / 2


class Link:
    """One case's two receivers, on the same paths, bits and noise."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.known = oddm.Receiver(oddm.Frame(**case.frame))
        self.estimating = oddm.Receiver(oddm.Frame(**case.frame, pilot=True), csi="estimated")
        self.channel = oddm.Channel(frame=self.known.frame, **case.channel)
        self._received_db = 5.0  # the last threshold found, as the next one's guess

    def thresholds(self, index: int, paths) -> tuple[float, float]:
        """With the channel known, and with it estimated."""
        gain_db = 10 * np.log10(mean_energy(paths, self.known.frame.samples))
        known = self._threshold(self.known, np.asarray, index, paths, self._received_db - gain_db)
        self._received_db = known + gain_db
        return known, self._threshold(self.estimating, self.case.impair, index, paths, known)

    def _threshold(self, receiver, impair, index: int, paths, guess_db: float) -> float:
        frame = receiver.frame
        bits = oddm.frame_bits(0, index, frame.info_bits)
        clean = impair(paths.apply(oddm.Transmitter(frame).transmit(bits)))

        def decodes(snr_db: float) -> bool:
            variance = oddm.noise_variance(snr_db)
            received = oddm.add_noise(clean, variance, 0, index)
            return np.array_equal(receiver.receive(received, paths, variance).bits, bits)

        return threshold(decodes, guess_db) + frame.pilot_energy_db


def fer(thresholds_db, weights, paths: int, snr_db):
    fades = 10 ** (np.subtract.outer(thresholds_db, snr_db) / 10)
    return weights @ special.gammainc(paths, fades) / weights.size


def snr_at_target(thresholds_db, weights, paths: int) -> float:
    return optimize.brentq(
        lambda snr: fer(thresholds_db, weights, paths, snr) - TARGET_FER, -50, 90
    )


def sample_fades(link: Link, draws: int):
    """Thresholds (draws, 2) of directions, and their weights."""
    channel = link.channel
    directions = [channel.paths(index) for index in range(CANDIDATES)]
    directions = [
        paths.with_gains(paths.gains / np.linalg.norm(paths.gains / channel.powers**0.5))
        for paths in directions
    ]
    losses_db = -10 * np.log10([mean_energy(paths, channel.frame.samples) for paths in directions])
    count = channel.powers.size
    outage_db = snr_at_target(losses_db, np.ones(CANDIDATES), count)
    chances = special.gammainc(count, 10 ** ((losses_db - outage_db + 1) / 10))
    chances /= chances.sum()
    picked = np.random.default_rng(0).choice(CANDIDATES, draws, p=chances)
    found = [link.thresholds(draw, directions[pick]) for draw, pick in enumerate(picked)]
    weights = 1 / (CANDIDATES * chances[picked])
    return np.array(found), weights


def main_cases(draws: int, out: Path | None) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.1), layout="constrained")
    panels = figure.subplots(1, len(CHANNELS), sharey=True)
    print("| Case | Known, dB | Estimated, dB | Gap, dB |\n|---|---|---|---|")
    for number, case in enumerate(MAIN):
        link = Link(case)
        found, weights = sample_fades(link, draws)
        count = link.channel.powers.size
        resamples = [np.arange(draws), *np.random.default_rng(1).integers(draws, size=(200, draws))]
        snrs = np.array(
            [[snr_at_target(t[i], weights[i], count) for t in found.T] for i in resamples]
        )
        gaps = snrs[:, 1] - snrs[:, 0]
        print(
            f"| {case.name} | {snrs[0, 0]:.1f} | {snrs[0, 1]:.1f} "
            f"| {gaps[0]:.2f} ± {2 * gaps.std():.2f} |",
            flush=True,
        )
        modulation, channel = case.name.split(", ", 1)
        axes, snr_db = panels[number % len(panels)], snrs[0, 0] + np.linspace(-3, 2.5)
        for column, label, style in zip(found.T, ("known", "estimated"), ("--", "-"), strict=True):
            curve, colour = fer(column, weights, count, snr_db), f"C{number // len(panels)}"
            axes.semilogy(snr_db, curve, style, color=colour, label=f"{modulation}, {label}")
        axes.set(title=channel, xlabel="SNR, pilot included (dB)", ylim=(1e-3, 1e-1))
        axes.grid(True, which="both", alpha=0.3)
    panels[0].set_ylabel("Frame error rate")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="center right")
    figure.get_layout_engine().set(rect=(0, 0, 0.78, 1))
    if out:
        figure.savefig(out / "estimation.png", dpi=100)


def other_cases(draws: int) -> None:
    print("\n| Case | Median gap, dB | Largest, dB |\n|---|---|---|")
    for case in OTHERS:
        link = Link(case)
        gaps = np.diff([link.thresholds(i, link.channel.paths(i)) for i in range(draws)])
        print(f"| {case.name} | {np.median(gaps):.2f} | {gaps.max():.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=200, help="for each of the six main cases")
    parser.add_argument("--other-draws", type=int, default=16, help="for each other case")
    parser.add_argument("--out", type=Path, help="a folder for estimation.png")
    args = parser.parse_args()
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    main_cases(args.draws, args.out)
    other_cases(args.other_draws)


if __name__ == "__main__":
    main()
