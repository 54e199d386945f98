id: oddm_pce_sdf_receiver
label: SDF Receiver
category: '[ODDM PCE]/Frames'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: oddm_pce_frame_0
    hide: part
-   id: detector
    label: Detector
    dtype: enum
    default: full-mmse
    options: [full-mmse, window-mmse, mrc, mrc-hard, lmmse, mp, one-tap, own]
    option_labels: [Full MMSE, Window MMSE, MRC (soft), MRC (hard), Linear MMSE, Message passing,
        One tap (OFDM), Your own]
-   id: own_detector
    label: Detector Function
    dtype: raw
    default: None
    hide: ${ 'none' if detector == 'own' else 'all' }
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
-   id: csi
    label: Channel
    dtype: enum
    default: known
    options: [known, estimated, own]
    option_labels: [Known (tags), Estimated, Your own estimator]
-   id: own_estimator
    label: Estimator Function
    dtype: raw
    default: None
    hide: ${ 'none' if csi == 'own' else 'all' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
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
    hide: ${ 'part' if detector in ('mrc-hard', 'mp') else 'all' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   domain: stream
    dtype: byte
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
- ${ "Frame must be the ID of an ODDM Frame block" and isinstance(frame, oddm_pce.Frame) }
- ${ "An estimated channel needs a Frame with a pilot" and (csi != 'estimated' or frame.pilot) }
- ${ "An OFDM frame takes Full MMSE or One tap, and One tap takes no other frame" and (detector == 'own' or not isinstance(frame, oddm_pce.Frame) or frame.waveform in oddm_pce.ALL_DETECTORS[detector].waveforms) }
- ${ "Detector Function must name a function or class" and (detector != 'own' or own_detector is not None) }
- ${ "Estimator Function must name a function" and (csi != 'own' or own_estimator is not None) }
- ${ "Passes must be from 1 to 100" and 1 <= passes <= 100 }
- ${ "Threads must be from 1 to 256" and 1 <= threads <= 256 }
- ${ "Antennas must be from 1 to 8" and 1 <= antennas <= 8 }
- ${ "Iterations must be from 1 to 10000" and 1 <= iterations <= 10000 }
- ${ "Damping must be None or from 0.01 to 1" and (damping is None or 0.01 <= damping <= 1) }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.sdf_receiver(${frame}, ${own_detector if detector == 'own' else "'%s'" % detector},
            '${decoder}', ${passes}, ${threads},
        % if detector == 'full-mmse':
            refine=${refine},
        % elif detector in ('mrc-hard', 'mp'):
            damping=${damping},
        % endif
            csi=${own_estimator if csi == 'own' else "'%s'" % csi},
            antennas=${antennas}, iterations=${iterations})

documentation: |-
    Detects and decodes each row, and cancels it from the rows that follow. Window MMSE is the
    paper's detector; Full MMSE is faster and makes fewer errors. Threads receive several frames
    at once, and never change the bits or their order.

    Linear MMSE, Message passing (for small grids) and One tap are baselines that run one pass. On
    an OFDM frame, Full MMSE equalises the leakage between subcarriers; One tap counts it as noise.

    For a detector or an estimator of your own, write it in a Python Module block, or bring it in
    with an Import block, and give its name, such as my_module.detect.

    Inputs: frame.samples complex samples a frame, at one sample a symbol, on a port for each
    antenna. With a known channel, each frame's first sample needs the channel_state tag of a
    Doubly-Selective Channel. An estimated channel needs a Frame with a pilot, and no tag.

    Output: bytes, one bit each, frame.info_bits a frame. The first bit of a codeword that fails
    parity is tagged parity_failed.

    stats: for each frame, a dictionary of frame, ok, codewords, open_after_pass, iterations and
    noise_variance.

    symbols: a PDU of up to 2048 detected symbols, for a QT GUI Constellation Sink.

    response: a PDU of the channel's power in dB from its peak: a row for each delay from 0 to
    frame.max_delay, of 200 floats from -N/8 to N/8 Doppler bins.

file_format: 1
