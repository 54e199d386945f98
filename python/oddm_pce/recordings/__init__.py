"""Files of samples: reading, writing and resampling them, all as streams.

`__all__` is public. The other names are offered to the rest of this package.
"""

from .datatypes import Samples as Samples
from .datatypes import quantise as quantise
from .inspection import clipped_share as clipped_share
from .inspection import likelier_datatype as likelier_datatype
from .metadata import MAX_ANNOTATIONS as MAX_ANNOTATIONS
from .metadata import Annotation as Annotation
from .metadata import Metadata as Metadata
from .names import STANDARD_STREAM as STANDARD_STREAM
from .names import RecordingName as RecordingName
from .names import check_distinct as check_distinct
from .reader import Recording, open_recording
from .reader import standard_input as standard_input
from .resampler import MAX_RATE_RATIO as MAX_RATE_RATIO
from .resampler import resample as resample
from .writer import output_datatype as output_datatype
from .writer import standard_output as standard_output
from .writer import write_all as write_all
from .writer import writing_recording as writing_recording

__all__ = ["Recording", "open_recording"]
