id: oddm_pce_burst_transmitter
label: Burst Transmitter
category: '[ODDM PCE]'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: None
    hide: part
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: real
    default: 1.98e6
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if sample_rate else 'part' }
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset_hz else 'part' }
-   id: roll_off
    label: Roll-off
    category: Advanced
    dtype: real
    default: '0.1'
    hide: part
-   id: span
    label: Span (symbols a side)
    category: Advanced
    dtype: int
    default: '16'
    hide: part
-   id: padding
    label: Padding (samples)
    dtype: int
    default: '0'
    hide: part

inputs:
-   id: pdus
    domain: message

outputs:
-   domain: stream
    dtype: complex

asserts:
- >-
    ${ "Frame must be the ID of an ODDM Frame block, or None" and (frame is None or
    isinstance(frame, oddm_pce.Frame)) }
- ${ "Samples/Symbol must be from 2 to 64" and 2 <= samples_per_symbol <= 64 }
- ${ "Roll-off must be from 0 to 1" and 0 <= roll_off <= 1 }
- ${ "Span must be from 1 to 256" and 1 <= span <= 256 }
- ${ "Symbol Rate must be from 1 to 1e12" and 1 <= symbol_rate <= 1e12 }
- >-
    ${ "A burst's frame needs at least 8 zero rows, 16 data rows and 32 Doppler bins, from 32 to
    2048 delay bins, and at most 524288 samples and 40000000 samples x zero rows" and
    oddm_pce.BurstFormat(frame) }
- >-
    ${ "A burst may have at most 4194304 samples: lower Samples/Symbol" and (frame is None or
    frame.samples * samples_per_symbol <= 4194304 / 2 or oddm_pce.BurstFormat(frame,
    samples_per_symbol=samples_per_symbol, span=span)) }
- ${ "Padding must be from 0 to 16777216" and 0 <= padding <= 16777216 }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.burst_transmitter(${frame}, padding=${padding},
            samples_per_symbol=${samples_per_symbol}, symbol_rate=${symbol_rate},
            sample_rate=${sample_rate}, offset_hz=${offset_hz},
            roll_off=${roll_off}, span=${span})

documentation: |-
    Sends each PDU as one pulse-shaped burst, with a preamble, a pilot, a sequence number and a
    CRC.

    Frame: None is the default frame, which carries 4QAM at rate 1/2. A pilot is added if the
    frame has none. Both ends need the same Frame, Roll-off and Span.

    Input: PDUs of bytes, up to frame.info_bits / 8 less a short header. In the metadata,
    sequence sets the sequence number, and tx_time (seconds, or a tuple or pair of whole and
    fractional seconds) becomes the tag that a UHD sink reads. A PDU that is too long or
    malformed is logged and dropped.

    Sample Rate: of the stream. None is Symbol Rate x Samples/Symbol.

    Offset: where the signal lies, from the stream's centre.

    Output: complex samples within +-1. Each burst is tagged
    tx_sob, tx_eob and packet_len, for a UHD sink. Give a Soapy sink no length tag name, with
    which it loses the first burst; use Padding instead.

    Padding: zeros after a burst when no other PDU is waiting, to push it through a radio's
    buffers.

file_format: 1
