"""Sends one frame through a fast channel, on arrays, and shows what each pass decoded."""

import numpy as np
from gnuradio import oddm_pce as oddm

SNR_DB = 7.0

frame = oddm.Frame("16qam")
channel = oddm.Channel("eva", frame, speed_kmh=500)
bits = oddm.frame_bits(seed=0, index=0, count=frame.info_bits)

sent = oddm.Transmitter(frame).transmit(bits)
received = channel.apply(sent, index=0, snr_db=SNR_DB)
out = oddm.Receiver(frame).receive(received, channel.paths(0), oddm.noise_variance(SNR_DB))

for number, decided in enumerate(out.bits_after_pass):
    wrong = np.count_nonzero(decided != bits)
    print(f"pass {number + 1}: {out.open_after_pass[number]} rows open, {wrong} bits wrong")
