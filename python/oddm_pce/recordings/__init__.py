"""Files of samples: reading, writing and resampling them, all as streams.

`__all__` is public. The other names are offered to the rest of this package.
"""

from .container import write_all as write_all
from .datatypes import Datatype as Datatype
from .datatypes import Samples as Samples
from .datatypes import quantise as quantise
from .inspection import clipped_share as clipped_share
from .inspection import likelier_datatype as likelier_datatype
from .metadata import MAX_ANNOTATIONS as MAX_ANNOTATIONS
from .metadata import Annotation as Annotation
from .metadata import Capture as Capture
from .metadata import Metadata as Metadata
from .names import RecordingName as RecordingName
from .names import check_distinct as check_distinct
from .names import check_extension as check_extension
from .reader import Recording, open_recording
from .resampler import MAX_RATE_RATIO as MAX_RATE_RATIO
from .resampler import resample as resample
from .source import STANDARD_STREAM as STANDARD_STREAM
from .source import standard_input as standard_input
from .writer import output_datatype as output_datatype
from .writer import standard_output as standard_output
from .writer import writing_recording as writing_recording

__all__ = ["Recording", "open_recording"]
