"""Sends three packets, each in its own mode, to a receiver that is told nothing of them."""

import numpy as np
from gnuradio import oddm_pce as oddm

format = oddm.BurstFormat(version=2)
transmitter = oddm.BurstTransmitter(format)
sent = np.concatenate(
    [
        transmitter.transmit(b"hello", 0, modulation="bpsk"),
        transmitter.transmit(bytes(1500), 1),
        transmitter.transmit(bytes(9000), 2, modulation="16qam", rate="3/4"),
    ]
)

channel = oddm.Channel("eva", samples_per_symbol=format.samples_per_symbol, speed_kmh=300)
heard = channel.stream().push(sent, snr_db=22 + format.back_off_db)

receiver = oddm.BurstReceiver(format)
for burst in receiver.push(heard) + receiver.flush():
    report = burst.report
    outcome = f"{report['bytes']} bytes" if burst.ok else report["failure"]
    print(f"{report['sequence']}: {report['modulation']} {report['rate']}, {outcome}")
