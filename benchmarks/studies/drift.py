"""The fastest carrier drift at which no burst is lost: python -m benchmarks.studies.drift"""

import numpy as np
from gnuradio import oddm_pce as oddm

from . import air

BURSTS = 20
MODES = (("bpsk", 10), ("4qam", 14), ("16qam", 20), ("64qam", 26))  # each with its SNR in dB


def is_read(format, snr_db, seed, hertz_a_second):
    sent = np.pad(oddm.BurstTransmitter(format).transmit(bytes(format.capacity), seed), 3000)
    samples = oddm.Channel("paper", samples_per_symbol=2, seed=seed).stream().push(sent)
    seconds = np.arange(len(samples)) / format.sample_rate
    samples = air.turned(samples, np.pi * hertz_a_second * seconds**2)
    receiver = oddm.BurstReceiver(format)
    noisy = air.with_noise(format, samples, snr_db, np.random.default_rng(seed))
    return any(burst.ok for burst in receiver.push(noisy) + receiver.flush())


def main():
    for modulation, snr_db in MODES:
        format = oddm.BurstFormat(oddm.Frame(modulation))
        seeds = [seed for seed in range(BURSTS) if is_read(format, snr_db, seed, 0)]
        low, high = 2e4, 2e6
        while high > 1.2 * low:
            middle = np.sqrt(low * high)
            survive = all(is_read(format, snr_db, seed, middle) for seed in seeds)
            low, high = (middle, high) if survive else (low, middle)
        sweep = low * format.samples / format.sample_rate
        print(f"{modulation}: {len(seeds)} bursts survive {low:.3g} Hz/s, {sweep:.0f} Hz a burst")


if __name__ == "__main__":
    main()
