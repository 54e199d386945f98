"""What `send` and `impair` return."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WrittenRecording:
    """The size of a recording that was written. `bursts` counts those whose place is known."""

    samples: int
    sample_rate: float
    bursts: int
