"""The doubly-selective channel as a block."""

from typing import Any

import numpy as np

from .._checks import integer
from .._files import FilePath
from .._keywords import checks_keywords, keywords_of
from ..channel import Channel, Paths, noise_variance
from ..channel.randomness import MAX_INDEX
from ..waveform import Frame, Pulse
from .base import Array, FrameBlock, Tag
from .messages import CHANNEL_STATE, channel_state

_NO_DOPPLER: dict[str, Any] = dict.fromkeys(("speed_kmh", "doppler_hz", "doppler_bins"))


class doubly_selective_channel(FrameBlock):
    """Multipath with Doppler, and noise at `snr_db` (Es/N0; `math.inf` for none).

    Input: complex samples. Outputs: as many complex samples, on a port for each antenna.

    With a `frame`, each frame's first sample gets a `channel_state` tag for `sdf_receiver`. Frames
    count from `first_index`, and a frame's paths and noise depend only on `seed` and its index.
    After a `pulse_shaper`, give its `samples_per_symbol`, `roll_off` and `span`.

    With `frame=None` it takes any stream, fades continuously and adds no tags.

    `profile`, `seed` and all other keywords are those of `Channel`.
    """

    @checks_keywords(keywords_of(Channel))
    def __init__(
        self,
        frame: Frame | None = None,
        profile: FilePath | Paths = "paper",
        snr_db: float = 20.0,
        seed: int = 0,
        *,
        span: int = 16,
        first_index: int = 0,
        **options: Any,
    ) -> None:
        self.frame = frame
        self.channel = Channel(profile, frame, seed=seed, **options)
        self.set_snr_db(snr_db)
        self._index = integer("first_index", first_index, 0, MAX_INDEX)
        self._stream = self.channel.stream() if frame is None else None
        size = 1 if frame is None else frame.samples
        if frame is not None and self.channel.samples_per_symbol > 1:
            size = Pulse(self.channel.samples_per_symbol, span=span).shaped_length(size)
        outputs = [np.complex64] * self.channel.antennas
        super().__init__(
            "doubly_selective_channel", [np.complex64], outputs, size, batch=frame is None
        )

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, from the next frame on."""
        noise_variance(snr_db)
        self.snr_db = snr_db

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Change the maximum Doppler, from the next frame on."""
        self._set_doppler(speed_kmh=speed_kmh)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Change the maximum Doppler, from the next frame on."""
        self._set_doppler(doppler_hz=doppler_hz)

    def set_doppler_bins(self, doppler_bins: float) -> None:
        """Change the maximum Doppler, from the next frame on."""
        self._set_doppler(doppler_bins=doppler_bins)

    def _set_doppler(self, **doppler: Any) -> None:
        self.channel = Channel(frame=self.frame, **self.channel.settings() | _NO_DOPPLER | doppler)
        if self._stream is not None:
            self._stream.retune(self.channel)

    def _process(self, items: Array, tags: list[Tag]) -> None:
        channel, snr_db = self.channel, self.snr_db  # another thread may change them
        ports = range(channel.antennas)
        tags = [tag._replace(port=port) for tag in tags for port in ports]
        if self._stream is not None:
            self._emit(self._stream.push(items[0], snr_db), tags)
            return
        paths, variance = channel.paths(self._index), noise_variance(snr_db)
        told = paths.steady()
        tags += [Tag(port, 0, CHANNEL_STATE, channel_state(told, variance, port)) for port in ports]
        self._emit(channel.apply(items[0], self._index, snr_db, paths), tags)
        self._index += 1
