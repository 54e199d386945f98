"""A recording through a channel and a radio's faults, into another recording."""

import bisect
import dataclasses
import itertools
import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._checks import number
from .._files import FilePath
from ..burst import BurstFormat
from ..channel import (
    Channel,
    ChannelStream,
    Interferer,
    add_noise,
    add_wave,
    frame_rng,
    noise_variance,
)
from ..recordings import (
    MAX_RATE_RATIO,
    Annotation,
    Capture,
    Metadata,
    Recording,
    RecordingName,
    Samples,
    check_distinct,
    open_recording,
    output_datatype,
    resample,
    writing_recording,
)
from .formats import FormatChoice, chosen_format, rate_of
from .impairments import Impairments, drop_samples, front_end, insert_silence, mix, silence
from .interferers import RecordedInterferer
from .levels import burst_over_data, centre_of, opening_of
from .progress import with_progress
from .written import WrittenRecording

_CLIPPING_WARNING = 1e-3


def impair_recording(
    source: FilePath,
    destination: FilePath,
    *,
    channel: Any = "paper",
    channel_options: Mapping[str, Any] | None = None,
    interferers: Iterable[Interferer | RecordedInterferer] = (),
    format: FormatChoice = None,
    seed: int = 0,
    datatype: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    out_datatype: str | None = None,
    out_sample_rate: float | None = None,
    force: bool = False,
    progress: bool = False,
    **impairments: Any,
) -> WrittenRecording:
    """Write `source` as a receiver would have recorded it. The same seed gives the same samples.

    Args:
        source, destination: Recordings, or "-" for stdin and stdout.
        channel, channel_options: The profile and other arguments of a `Channel`. It fades
            continuously. "awgn" has no multipath.
        interferers: Other signals, added after the channel and the carrier offset.
        format: The bursts' format, where `source` does not say: it sets Es and the symbol rate.
        datatype, sample_rate: Of `source`, where it does not say.
        variable: The samples' name, where `source` holds several arrays.
        out_datatype, out_sample_rate: Of `destination`. By default its name's, and the source's.
        impairments: Any of snr_db, cfo_hz, clock_ppm, linewidth_hz, iq_gain_db, iq_phase_deg,
            dc_db, gain_db, bits, delay_s, gap_s and drops; see docs/bench.md.
    """
    faults = Impairments(**impairments)
    # To a burst receiver a common Doppler is a carrier offset, and no reason for a warning.
    options = dict(channel_options or {})
    shift_hz = number("doppler_shift_hz", options.pop("doppler_shift_hz", None) or 0)
    faults = dataclasses.replace(faults, cfo_hz=faults.cfo_hz + shift_hz)
    name = RecordingName.of(destination)
    others = _checked(interferers, name)
    written_as = output_datatype(name, out_datatype)
    with open_recording(
        source, datatype=datatype, sample_rate=sample_rate, variable=variable
    ) as recording:
        check_distinct(recording.files, name.files)
        format = chosen_format(format, recording)
        rate = rate_of(recording, format)
        out_rate = number(
            "out_sample_rate",
            rate if out_sample_rate is None else out_sample_rate,
            format.symbol_rate,
            format.sample_rate * MAX_RATE_RATIO / 2,
        )
        number("cfo_hz", faults.cfo_hz, -out_rate / 2, out_rate / 2)
        paths = _channel(channel, options, format, seed)
        # Positions in samples: the source's, times `inward` the format's, times `outward` written.
        inward = format.sample_rate / rate
        outward = out_rate * (1 + faults.clock_ppm * 1e-6) / format.sample_rate
        bursts = [_scaled(burst, inward) for burst in recording.metadata.annotations]
        pauses = _Pauses(faults, format, bursts, seed)
        metadata = Metadata(written_as, out_rate, format.settings())
        metadata.description = _description(recording, paths, faults, others)
        metadata.provenance = recording.metadata.provenance
        expected = recording.samples and round(
            (recording.samples * inward * pauses.stretch + pauses.delay) * outward
        )
        with writing_recording(name, metadata, samples=expected, force=force) as writer:
            blocks = with_progress(recording, recording.samples, "impair", progress)
            # The channel works at the format's rate, which holds only a signal near the centre.
            centre_hz, blocks = centre_of(blocks, rate, format)
            if centre_hz:
                needed = min(2 * abs(centre_hz) + format.symbol_rate, rate)
                if out_rate < needed:
                    raise ValueError(
                        f"the signal lies about {centre_hz:,.0f} Hz from the centre, so "
                        f"out_sample_rate must be at least {needed:,.0f}"
                    )
                blocks = mix(blocks, -centre_hz / rate)
            blocks = resample(blocks, rate, format.sample_rate)
            stated, blind_gaps = recording.metadata.symbol_energy, faults.gap_s and not bursts
            if stated is None or blind_gaps:
                opening, blocks = opening_of(blocks, format)
                if blind_gaps and opening.version > 1:
                    raise ValueError(
                        "gaps would cut into the bursts: they are of version 2, and the recording "
                        "does not say where each begins; send to a SigMF file, or leave --gap out"
                    )
            energy = outward * (opening.symbol_energy if stated is None else stated * inward)
            blocks = _through(paths.stream(), insert_silence(blocks, pauses))
            blocks = resample(blocks, 1, outward)
            if (carrier_hz := centre_hz + faults.cfo_hz) or faults.linewidth_hz:
                cycles, linewidth = carrier_hz / out_rate, faults.linewidth_hz / out_rate
                blocks = mix(blocks, cycles, linewidth, seed)
            for index, other in enumerate(others):
                power = energy * format.symbol_rate / out_rate * burst_over_data(format)
                blocks = add_wave(blocks, other.blocks(out_rate, power, seed, index))
            if faults.snr_db is not None:
                blocks = _noisy(blocks, energy * noise_variance(faults.snr_db), seed)
            clipped = 0
            for block in drop_samples(blocks, faults.drops):
                block, count = front_end(block, faults, energy * format.symbol_rate / out_rate)
                clipped += count
                writer.write(block)
            metadata.symbol_energy = energy * 10 ** (faults.gain_db / 10)
            moved = (
                _scaled(dataclasses.replace(burst, start=pauses.moved(burst.start)), outward)
                for burst in bursts
            )
            metadata.annotations = _surviving(moved, faults, writer.samples)
            for capture in recording.metadata.captures:
                start = capture.start and round(
                    pauses.moved(round(capture.start * inward)) * outward
                )
                moved_capture = dataclasses.replace(capture, start=_kept(start, faults))
                _add_capture(metadata.captures, moved_capture, writer.samples)
    for note in recording.notes:
        warnings.warn(note, stacklevel=2)
    clipped = max(clipped, writer.clipped)
    if clipped > _CLIPPING_WARNING * 2 * writer.samples:
        share = clipped / (2 * writer.samples)
        warnings.warn(f"{share:.1%} of the values were clipped; lower --gain", stacklevel=2)
    return WrittenRecording(writer.samples, out_rate, len(metadata.annotations))


def _checked(interferers: Any, output: RecordingName) -> list[Interferer | RecordedInterferer]:
    listed = isinstance(interferers, Iterable) and not isinstance(interferers, str)
    others = list(interferers) if listed else [interferers]
    for other in others:
        if isinstance(other, RecordedInterferer):
            with other.open() as recording:
                check_distinct(recording.files, output.files)
        elif not isinstance(other, Interferer):
            raise TypeError(
                f"interferers holds {reprlib.repr(other)}; each must be an Interferer or a "
                "RecordedInterferer"
            )
    return others


def _channel(profile: Any, options: Mapping[str, Any], format: BurstFormat, seed: int) -> Channel:
    channel = Channel(
        profile,
        format.frame,
        sample_rate=format.sample_rate,
        samples_per_symbol=format.samples_per_symbol,
        roll_off=format.roll_off,
        fading="continuous",
        seed=seed,
        **options,
    )
    if channel.antennas > 1:
        raise ValueError(f"the channel has {channel.antennas} antennas; a recording holds one")
    return channel


def _through(stream: ChannelStream, blocks: Iterable[Samples]) -> Iterator[Samples]:
    """The channel's output with its latency taken out."""
    late = itertools.chain(blocks, silence(stream.latency))
    skipped = [(0, stream.latency)]
    return drop_samples((stream.push(block).reshape(-1) for block in late), skipped)


def _noisy(blocks: Iterable[Samples], variance: float, seed: int) -> Iterator[Samples]:
    position = 0
    for block in blocks:
        yield add_noise(block, variance, seed, position=position)
        position += len(block)


class _Pauses:
    """The delay and the gaps, as (sample, count). Unannotated bursts abut, in version 1."""

    def __init__(
        self, faults: Impairments, format: BurstFormat, bursts: list[Annotation], seed: int
    ) -> None:
        self.delay = round(faults.delay_s * format.sample_rate)
        self._longest = round(faults.gap_s * format.sample_rate)
        self.stretch = 1 + self._longest / 2 / format.samples  # of the recording, on average
        self._starts = sorted(burst.start for burst in bursts)
        self._period = format.samples
        self._rng = frame_rng(seed, 0, "gaps")
        self._totals = [self.delay]  # the silence before each burst

    def __iter__(self) -> Iterator[tuple[int, int]]:
        yield 0, self.delay
        if not self._longest:
            return
        for start in (
            self._starts[1:] if self._starts else itertools.count(self._period, self._period)
        ):
            count = int(self._rng.integers(self._longest + 1))
            self._totals.append(self._totals[-1] + count)
            yield start, count

    def moved(self, sample: int) -> int:
        """Where a sample lies once the stream has passed."""
        if self._starts:
            gaps = max(bisect.bisect_right(self._starts, sample) - 1, 0)
        else:
            gaps = sample // self._period
        return sample + self._totals[min(gaps, len(self._totals) - 1)]


def _scaled(burst: Annotation, ratio: float) -> Annotation:
    return Annotation(round(burst.start * ratio), round(burst.count * ratio), burst.sequence)


def _kept(sample: int, faults: Impairments) -> int:
    """How many samples before this one the drops leave."""
    return sample - sum(min(max(sample - start, 0), count) for start, count in faults.drops)


def _add_capture(captures: list[Capture], capture: Capture, end: int) -> None:
    """A capture that has no samples left gives way to the next."""
    if captures and captures[-1].start == capture.start:
        captures.pop()
    if capture.start < max(end, 1):
        captures.append(capture)


def _surviving(bursts: Iterable[Annotation], faults: Impairments, end: int) -> list[Annotation]:
    """What the drops leave of each burst."""

    def place(sample: int) -> int:
        return min(_kept(sample, faults), end)

    spans = ((place(burst.start), place(burst.start + burst.count), burst) for burst in bursts)
    return [Annotation(low, high - low, burst.sequence) for low, high, burst in spans if high > low]


def _description(
    recording: Recording,
    channel: Channel,
    faults: Impairments,
    others: list[Interferer | RecordedInterferer],
) -> str:
    profile = channel.settings()["profile"]
    if not isinstance(profile, str):
        profile = f"a measured response #{profile['digest'][:8]}" if "digest" in profile else None
    rate = channel.settings().get("doppler_rate_hz_s")
    applied = {
        "channel": profile or "a list of paths",
        **({"doppler_rate_hz_s": rate} if rate else {}),
        "max_doppler_hz": round(channel.max_doppler_hz, 3),
        **{
            field.name: getattr(faults, field.name)
            for field in dataclasses.fields(faults)
            if getattr(faults, field.name) != field.default
        },
        **({"interferers": " and ".join(map(_named, others))} if others else {}),
        "seed": channel.seed,
    }
    listed = ", ".join(f"{name}={value}" for name, value in applied.items())
    return f"{recording.metadata.description[:4000]} Impaired with {listed}.".strip()


def _named(other: Interferer | RecordedInterferer) -> str:
    kind, *settings = dataclasses.fields(other)
    values = ((field, getattr(other, field.name)) for field in settings)
    given = ", ".join(f"{field.name}={value}" for field, value in values if value != field.default)
    return f"{os.path.basename(getattr(other, kind.name))}({given})"
