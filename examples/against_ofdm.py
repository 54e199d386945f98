"""Draws the bit error rate of ODDM and of OFDM, on the same channels, in against_ofdm.png."""

from gnuradio import oddm_pce as oddm

size = {"code": "nr-256-1/2", "delay_bins": 40, "data_rows": 32}
frames = {"ODDM": oddm.Frame(**size), "OFDM": oddm.Frame(**size, waveform="ofdm")}
receivers = {name: oddm.Receiver(frame) for name, frame in frames.items()}
channel = oddm.Channel("eva", frames["ODDM"], speed_kmh=500)

run = oddm.simulate(receivers, channel, [6, 8, 10, 12], importance=True, max_frames=300)
oddm.plot_runs(run, "against_ofdm.png", passes=[3], force=True)
for name in receivers:
    print(f"{name} needs {run.snr_at(1e-3, name).value:.1f} dB for a BER of 1e-3")
