"""What a second antenna gains in the burst receiver, and with a known channel. See docs/bench.md.

For each draw of the `paper` channel, bisection finds the SNR from which a frame is read.
"""

import numpy as np
from gnuradio import oddm_pce as oddm

from benchmarks.studies import air

DRAWS, BISECTIONS, LOW_DB, RANGE_DB = 12, 6, 0.0, 6.4  # of received SNR; each is known to 0.1 dB
FORMAT, FRAME = oddm.BurstFormat(), oddm.Frame()


def threshold(reads):
    low, width = LOW_DB, RANGE_DB
    for _ in range(BISECTIONS):
        width /= 2
        low += 0 if reads(low + width) else width
    return low


def loss_db(index, antennas):
    rng = np.random.default_rng(index)
    drawn = oddm.Channel("paper", FRAME, antennas=2).paths(index)
    gains = drawn.gains[:antennas] / np.linalg.norm(drawn.gains[:antennas])
    paths = drawn.with_gains(gains)
    faded = paths.apply(oddm.Transmitter(FRAME).transmit(rng.integers(0, 2, FRAME.info_bits)))

    def known(snr_db):
        variance = oddm.noise_variance(snr_db)
        noisy = oddm.add_noise(faded, variance, seed=0, index=index)
        return oddm.Receiver(FRAME).receive(noisy, paths, variance).ok.all()

    sent = np.pad(oddm.BurstTransmitter(FORMAT).transmit(rng.bytes(FORMAT.capacity)), 2000)
    rows = oddm.Paths(gains, 2 * paths.delays, paths.dopplers / 2).apply(sent)
    rows = np.array([air.offset(FORMAT, row, 30e3, 20) for row in rows])
    noise = air.noise(rng, rows.size, FORMAT.symbol_energy).reshape(rows.shape)

    def burst(snr_db):
        heard = (rows + noise * 10 ** (-snr_db / 20)) * np.array([[1], [0.1]])[:antennas]
        return any(one.ok for one in oddm.BurstReceiver(antennas=antennas).push(heard))

    return threshold(burst) - threshold(known)


if __name__ == "__main__":
    one, two = (np.array([loss_db(index, count) for index in range(DRAWS)]) for count in (1, 2))
    error = np.std(two - one, ddof=1) / np.sqrt(DRAWS)
    print(f"Loss with one antenna {one.mean():.2f} dB, with two {two.mean():.2f} +- {error:.2f} dB")
