id: oddm_pce_burst_receiver
label: Burst Receiver
category: '[ODDM PCE]/Packets'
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
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if live else 'part' }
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
-   id: detector
    label: Detector
    dtype: enum
    default: full-mmse
    options: [full-mmse, window-mmse, mrc, mrc-hard, lmmse]
    option_labels: [Full MMSE, Window MMSE, MRC (soft), MRC (hard), Linear MMSE]
    hide: part
-   id: decoder
    label: Decoder
    dtype: enum
    default: fast
    options: [fast, sum-product]
    option_labels: [Fast, Sum-product]
    hide: part
-   id: passes
    label: Passes
    dtype: int
    default: '3'
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: iterations
    label: Max. Iterations
    category: Advanced
    dtype: int
    default: '50'
    hide: part
-   id: refine
    label: Refinements
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if detector == 'full-mmse' else 'all' }
-   id: damping
    label: Damping
    category: Advanced
    dtype: raw
    default: None
    hide: ${ 'part' if detector == 'mrc-hard' else 'all' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: stats
    domain: message
    optional: true
-   id: symbols
    domain: message
    optional: true
-   id: response
    domain: message
    optional: true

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
- ${ "Antennas must be from 1 to 8" and 1 <= antennas <= 8 }
- ${ "Passes must be from 1 to 100" and 1 <= passes <= 100 }
- ${ "Threads must be from 1 to 256" and 1 <= threads <= 256 }
- ${ "Iterations must be from 1 to 10000" and 1 <= iterations <= 10000 }
- ${ "Damping must be None or from 0.01 to 1" and (damping is None or 0.01 <= damping <= 1) }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.burst_receiver(${frame},
            samples_per_symbol=${samples_per_symbol}, symbol_rate=${symbol_rate},
            sample_rate=${sample_rate}, offset_hz=${offset_hz}, antennas=${antennas},
            roll_off=${roll_off}, span=${span}, live=${live},
        % if detector == 'full-mmse':
            refine=${refine},
        % elif detector == 'mrc-hard':
            damping=${damping},
        % endif
            detector='${detector}', decoder='${decoder}', passes=${passes}, threads=${threads},
            iterations=${iterations})

documentation: |-
    Finds the bursts of a Burst Transmitter, corrects their timing and carrier offset, estimates
    the channel and decodes them.

    Frame: None is the default frame, which carries 4QAM at rate 1/2. A pilot is added if the
    frame has none. Both ends need the same rows, Roll-off and Span, and for version 1 bursts the
    same Frame. Both versions are read.

    Sample Rate: of the stream. None is Symbol Rate x Samples/Symbol.

    Offset: where the signal lies, from the stream's centre.

    Inputs: complex samples from each antenna, at any gain. They must share a clock and an
    oscillator.

    Live: for a radio. While the block is behind, it spends less on doubtful bursts, and logs those
    that it gives up.

    pdus: each payload whose CRC matches, with the burst's report as metadata.

    stats: the report of every burst found, good or not: its SNR in dB, carrier offset in Hz,
    and more.

    symbols: a PDU of up to 2048 detected symbols, for a QT GUI Constellation Sink.

    response: a PDU of the channel's power in dB from its peak: a row for each delay from 0 to
    frame.max_delay, of 200 floats from -N/8 to N/8 Doppler bins.

file_format: 1
