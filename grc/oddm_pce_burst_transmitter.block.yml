id: oddm_pce_burst_transmitter
label: Burst Transmitter
category: '[ODDM PCE]/Packets'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: None
    hide: part
-   id: version
    label: Burst Version
    dtype: enum
    default: '1'
    options: ['1', '2']
    option_labels: [1 (fixed length), 2 (any length and mode)]
-   id: modulation
    label: Modulation
    dtype: string
    default: frame
    options: [frame, bpsk, 4qam, 16qam, 64qam, 256qam]
    option_labels: [The frame's, BPSK, 4QAM, 16QAM, 64QAM, 256QAM]
    hide: ${ 'all' if version == '1' else 'none' }
-   id: rate
    label: Code Rate
    dtype: string
    default: frame
    options: [frame, 1/2, 2/3, 3/4, 5/6]
    option_labels: [The frame's, 1/2, 2/3, 3/4, 5/6]
    hide: ${ 'all' if version == '1' else 'none' }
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
# GRC has no read-only field, so this shows its figure in the label.
-   id: shown_rate
    label: >-
        ${ '%.6g MS/s' % ((sample_rate or (symbol_rate or 0) * (samples_per_symbol or 0)) / 1e6) }
    dtype: enum
    options: ['']
    option_labels: [in the stream]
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
-   id: max_queue
    label: Max. Queue (PDUs)
    dtype: raw
    default: None
    hide: ${ 'part' if max_queue is None else 'none' }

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
- ${ "Max. Queue must be None or at least 1" and (max_queue is None or max_queue >= 1) }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.burst_transmitter(${frame}, padding=${padding},
        % if version == '2':
            modulation=None if ${modulation} == 'frame' else ${modulation},
            rate=None if ${rate} == 'frame' else ${rate},
        % endif
            version=${version}, max_queue=${max_queue},
            samples_per_symbol=${samples_per_symbol}, symbol_rate=${symbol_rate},
            sample_rate=${sample_rate}, offset_hz=${offset_hz},
            roll_off=${roll_off}, span=${span})
    callbacks:
    - set_modulation(None if ${version} == 1 or ${modulation} == 'frame' else ${modulation})
    - set_rate(None if ${version} == 1 or ${rate} == 'frame' else ${rate})

documentation: |-
    Sends each PDU as one pulse-shaped burst, with a preamble, a pilot, a sequence number and a
    CRC.

    Burst Version: 2 is as long as its PDU, of up to 65535 bytes, and announces its Modulation and
    Code Rate. Both can change while it runs, and a PDU's metadata can set them under modulation
    and rate. 1 always sends one whole Frame, which both ends must be given.

    Frame: None is the default frame, which carries 4QAM at rate 1/2. A pilot is added if the
    frame has none. Both ends need the same rows, Roll-off and Span.

    Input: PDUs of bytes; for version 1, up to frame.info_bits / 8 less 12. In the metadata,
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

    Max. Queue: PDUs that come while so many are waiting are dropped and counted.

file_format: 1
