"""`oddm-pce plan`: a frame for a given band, channel and packet. See docs/choosing-a-frame.md."""

import argparse
import contextlib
import math
from collections.abc import Iterator

from .._checks import integer, number
from ..burst import BurstFormat
from ..burst.format import MAX_DELAY_BINS, MAX_SYMBOL_RATE, MIN_DATA_ROWS, MIN_DELAY_BINS
from ..burst.header import MAX_PAYLOAD_BYTES
from ..burst.modes import RATES, Mode
from ..channel.advice import ADVISED_DOPPLER
from ..channel.channel import LIGHT_KMH
from ..channel.paths import ROLL_OFF
from ..waveform import MODULATIONS, Frame
from .values import count, duration, quantity, speed

# The longest echo that matters over the rms delay spread: 5 for ETU and 7 for EVA.
LONGEST_OVER_SPREAD = 7
# Zero rows for each symbol of delay, so that most of the data's echoes end before the pilot; from
# 64QAM up they all must. The spare ones take the tails of echoes that fall between symbols.
ROWS_PER_DELAY, ROWS_PER_DELAY_DENSE, SPARE_ROWS = 2, 3, 16
ROW_STEP = 4  # a codeword's rows must divide the data rows, so these need some divisors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--bandwidth", type=quantity, required=True, metavar="HZ", help="that the signal may fill")
    echoes = parser.add_mutually_exclusive_group(required=True).add_argument
    echoes("--delay-spread", type=duration, metavar="TIME", help="rms, such as 300ns")
    echoes("--max-delay", type=duration, metavar="TIME", help="of the last echo that matters")
    motion = parser.add_mutually_exclusive_group(required=True).add_argument
    motion("--speed", type=speed, metavar="KM/H", help="of the radios against each other")
    motion("--max-doppler", type=quantity, metavar="HZ", help="the largest Doppler shift")
    add("--carrier", type=quantity, metavar="HZ", help="for --speed (default 4G)")
    add("--packet-bytes", type=count, default=1500, metavar="COUNT", help="default 1500")
    add("--modulation", default="4qam", metavar="NAME", help="bpsk to 256qam (default 4qam)")
    add("--rate", default="1/2", metavar="RATE", help=f"{', '.join(RATES)} (default 1/2)")


def _doppler_hz(args: argparse.Namespace) -> float:
    if args.speed is None:
        if args.carrier is not None:
            raise ValueError("--carrier goes with --speed; --max-doppler needs none")
        return number("--max-doppler", args.max_doppler, 0)
    carrier_hz = number("--carrier", 4e9 if args.carrier is None else args.carrier, 1)
    return number("--speed", args.speed, 0) * carrier_hz / LIGHT_KMH


def _formats(mode: Mode, symbol_rate: float, zero_rows: int, most: float) -> Iterator[BurstFormat]:
    least = ROW_STEP * math.ceil(max(MIN_DATA_ROWS, MIN_DELAY_BINS - zero_rows) / ROW_STEP)
    for rows in range(least, int(most) - zero_rows + 1, ROW_STEP):
        with contextlib.suppress(ValueError):  # too large a frame for a burst
            frame = Frame(mode.modulation, f"wifi-648-{mode.rate}", "pce", rows + zero_rows, rows)
            yield BurstFormat(frame, symbol_rate=symbol_rate, version=2)


def run(args: argparse.Namespace) -> int:
    mode = Mode.of(args.modulation, args.rate)
    size = integer("--packet-bytes", args.packet_bytes, 0, MAX_PAYLOAD_BYTES)
    symbol_rate = math.floor(
        number("--bandwidth", args.bandwidth, 2, MAX_SYMBOL_RATE) / (1 + ROLL_OFF) + 1e-6
    )
    longest_s = (
        args.max_delay if args.delay_spread is None else LONGEST_OVER_SPREAD * args.delay_spread
    )
    delay, doppler_hz = number("the delay", longest_s, 0, 1e3) * symbol_rate, _doppler_hz(args)
    dense = MODULATIONS[mode.modulation] >= MODULATIONS["64qam"]
    zero_rows = math.ceil((ROWS_PER_DELAY_DENSE if dense else ROWS_PER_DELAY) * delay) + SPARE_ROWS
    followed = ADVISED_DOPPLER * symbol_rate / doppler_hz if doppler_hz else math.inf
    formats = list(_formats(mode, symbol_rate, zero_rows, min(followed, MAX_DELAY_BINS)))
    if not formats:
        fast = followed < zero_rows + MIN_DATA_ROWS + ROW_STEP
        limit = (
            f"the Doppler allows blocks of only {followed:.0f} symbols"
            if fast
            else "no burst has room for that many"
        )
        cure = "lower the speed or the carrier" if fast else "lower the bandwidth"
        raise ValueError(
            f"the echoes need {zero_rows} zero rows beside at least {MIN_DATA_ROWS} of data, "
            f"but {limit}; {cure}"
        )
    format = min(formats, key=lambda one: one.samples_for(size))
    frame, seconds = format.frame, format.samples_for(size) / format.sample_rate
    block_rate = symbol_rate / frame.delay_bins
    flags = (
        f"--symbol-rate {symbol_rate} --delay-bins {frame.delay_bins} --data-rows {frame.data_rows}"
    )
    flags += f" --modulation {mode.modulation} --code {frame.code.name if frame.code else 'none'}"
    lines = {
        "Symbol rate": f"{symbol_rate:,} a second, in {format.sample_rate:,.0f} samples",
        "Rows": f"{frame.data_rows} of data and {zero_rows} zero, "
        f"for echoes {delay:.1f} symbols late",
        "Block rate": f"{block_rate:,.0f} Hz; the Doppler of {doppler_hz:,.0f} Hz is "
        f"{doppler_hz / block_rate:.1%} of it",
        "Burst": f"{1e3 * seconds:.4g} ms for {size:,} bytes, "
        f"which is {8e-3 * size / seconds:,.1f} kbit/s",
        "SNR": f"about {mode.needed_db:.0f} dB without fading, and more with it",
        "Send": f"oddm-pce send FILE RECORDING --burst-version 2 {flags}",
        "Receive": f"oddm-pce receive RECORDING FILE {flags}",
    }
    for name, text in lines.items():
        print(f"{name + ':':13}{text}")
    return 0
