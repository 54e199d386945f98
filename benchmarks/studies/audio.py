"""Bursts read over the two audio links, against the SNR. Prints the figures of docs/audio.md."""

import numpy as np
import soxr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.bench import AUDIO_LINKS, chosen_format
from scipy import signal

RATE = 48_000
ECHO_SAMPLES = 2400  # 50 ms
DRAWS = 8
SNRS_DB = {"cable": (4,), "room": (9, 12)}


def room(rng: np.random.Generator) -> np.ndarray:
    """A direct path, and as much power in dense echoes that fall by 20 dB."""
    response = rng.normal(size=ECHO_SAMPLES) * np.logspace(0, -1, ECHO_SAMPLES)
    response /= np.linalg.norm(response)
    response[0] = 1
    return response / np.sqrt(2)


def main() -> None:
    for name, (carrier_hz, settings) in AUDIO_LINKS.items():
        format = chosen_format(settings)
        sent = oddm.BurstTransmitter(format, audio_carrier_hz=carrier_hz).transmit(b"Hello")
        print(f"{name}: {format.capacity} bytes in {len(sent) / RATE:.1f} s")
        energy = format.symbol_energy * RATE / format.sample_rate / 2  # the real part has half
        for snr_db in SNRS_DB[name]:
            read = 0
            for seed in range(DRAWS):
                rng = np.random.default_rng(seed)
                heard = signal.fftconvolve(sent, room(rng)) if name == "room" else sent
                heard = soxr.resample(np.pad(heard, 5000), 1, 1 + rng.uniform(-1e-3, 1e-3))
                heard += rng.normal(0, np.sqrt(energy / 10 ** (snr_db / 10) / 2), len(heard))
                receiver = oddm.BurstReceiver(format, audio_carrier_hz=carrier_hz)
                read += sum(burst.ok for burst in receiver.push(heard) + receiver.flush())
            print(f"  Es/N0 {snr_db} dB: {read} of {DRAWS}", flush=True)


if __name__ == "__main__":
    main()
