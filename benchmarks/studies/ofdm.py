"""ODDM against OFDM: the SNR that each needs against speed, its peak power and its time to decode.

Every link meets the same channels, each scaled to unit power, and the same noise. For each channel
a bisection finds the least Es/N0 at which nine codewords in ten decode. Fading then scales every
link's SNR alike, so the mean of those thresholds ranks the links at a small cost.
"""

import argparse
import time

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import oddm_pce as oddm

SPEEDS_KMH = (30, 250, 500, 1000)
MODULATION = "16qam"
DECODED_SHARE = 0.9
LOWEST_DB, HIGHEST_DB, STEPS = 6.0, 14.0, 5  # the step is then 0.25 dB
TIMING_MARGIN_DB = 3
OFDM = {"waveform": "ofdm"}
LINKS = {
    "ODDM": ({}, "full-mmse"),
    "OFDM": (OFDM, "full-mmse"),
    "OFDM, 50 subcarriers": (OFDM | {"delay_bins": 66, "data_rows": 50}, "full-mmse"),
    "OFDM, one tap": (OFDM, "one-tap"),
}


def needed(receiver: oddm.Receiver, paths: oddm.Paths, index: int) -> tuple[float, float]:
    """The threshold in dB, and the CPU time for each bit at TIMING_MARGIN_DB above it."""
    frame = receiver.frame
    paths = paths.with_gains(paths.gains / np.linalg.norm(paths.gains))
    bits = oddm.frame_bits(0, index, frame.info_bits)
    clean = paths.apply(oddm.Transmitter(frame).transmit(bits))
    noise = np.random.default_rng(index).normal(size=(clean.size, 2)) @ [1, 1j] / np.sqrt(2)

    def decodes(snr_db: float) -> tuple[bool, float]:
        variance = oddm.noise_variance(snr_db)
        received = (clean + np.sqrt(variance) * noise).astype(np.complex64)
        start = time.process_time()
        out = receiver.receive(received, paths, variance)
        return out.ok.mean() >= DECODED_SHARE, (time.process_time() - start) / bits.size

    span, low = HIGHEST_DB - LOWEST_DB, LOWEST_DB
    for attempt in range(3):
        step = span
        for _ in range(STEPS):
            step /= 2
            low += 0 if decodes(low + step)[0] else step
        if low + step < LOWEST_DB + (attempt + 1) * span:
            return low + step / 2, decodes(low + TIMING_MARGIN_DB)[1]
    return np.inf, np.nan


def peak_db(frame: oddm.Frame) -> float:
    """The power that one shaped sample in 10,000 exceeds, over the mean of the whole frame."""
    bits = np.random.default_rng(0).integers(0, 2, (10, frame.info_bits))
    power = abs(oddm.Pulse(4).shape(oddm.Transmitter(frame).transmit(bits))) ** 2
    return 10 * np.log10(np.quantile(power, 1 - 1e-4) / power.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=8, help="at each speed")
    parser.add_argument("--plot", default="docs/images/ofdm.png")
    args = parser.parse_args()
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
    channels = [
        oddm.Channel("eva", oddm.Frame(MODULATION), speed_kmh=v, round_delay=True)
        for v in SPEEDS_KMH
    ]
    for csi, panel in zip(("known", "estimated"), panels, strict=True):
        print(f"\nChannel {csi}: Es/N0 (with overhead), bits a sample, time over ODDM's")
        print("| Link |", " | ".join(f"{speed} km/h" for speed in SPEEDS_KMH), "|")
        reference = {}
        for name, (settings, detector) in LINKS.items():
            cells, charged, errors = [], [], []
            for speed, channel in zip(SPEEDS_KMH, channels, strict=True):
                frame = oddm.Frame(MODULATION, pilot=csi == "estimated", **settings)
                frame = frame.fitted_to(channel.max_doppler_hz / channel.symbol_rate)
                receiver = oddm.Receiver(frame, detector, csi=csi)
                draws = range(args.channels)
                snr, seconds = np.array([needed(receiver, channel.paths(i), i) for i in draws]).T
                first_snr, first_seconds = reference.setdefault(speed, (snr, seconds))
                charged.append(snr.mean() + frame.overhead_energy_db)
                errors.append(np.std(snr - first_snr, ddof=1) / np.sqrt(snr.size))
                cells.append(
                    f"{snr.mean():.1f} ({charged[-1]:.1f}), {frame.info_bits / frame.samples:.2f}, "
                    f"{np.median(seconds / first_seconds):.1f}"
                )
            print(f"| {name} |", " | ".join(cells), f"| gaps ± {max(errors):.2f} dB", flush=True)
            panel.errorbar(SPEEDS_KMH, charged, errors, marker="o", capsize=3, label=name)
        panel.set(title=f"Channel {csi}", xlabel="Speed (km/h)")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("SNR needed, with pilots and prefixes (dB)")
    panels[0].legend()
    figure.savefig(args.plot, dpi=110)
    print("\nPeak over mean power, dB")
    for name, (settings, _) in list(LINKS.items())[:3]:
        print(f"{name}: {peak_db(oddm.Frame(MODULATION, **settings)):.1f}")


if __name__ == "__main__":
    main()
