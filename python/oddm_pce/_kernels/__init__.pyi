from . import burst as burst
from . import channel as channel
from . import estimation as estimation
from . import fec as fec
from . import receiver as receiver
from . import sync as sync
from . import waveform as waveform

def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def use_simd_target(name: str) -> None: ...
