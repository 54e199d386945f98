id: oddm_pce_error_counter
label: Error Counter
category: '[ODDM PCE]/Simulation'
flags: [python]

parameters:
-   id: frame
    label: Frame or Code
    dtype: raw
    default: oddm_pce_frame_0
    hide: part
-   id: window
    label: Window (frames)
    dtype: int
    default: '0'
    hide: ${ 'none' if window else 'part' }
-   id: verbose
    label: Print Totals
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: received
    domain: stream
    dtype: byte

outputs:
-   label: ber
    domain: stream
    dtype: float
    optional: true
-   label: fer
    domain: stream
    dtype: float
    optional: true

asserts:
- >-
    ${ "Give the ID of an ODDM Frame block, or a code's name in quotes" and (isinstance(frame,
    oddm_pce.Frame) or oddm_pce.as_code(frame)) }
- ${ "Window must be from 0 to 1000000" and 0 <= window <= 1000000 }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.error_counter(${frame}, window=${window}, verbose=${verbose})

documentation: |-
    Compares the sent and the received bits, frame by frame.

    Frame or Code: the ID of an ODDM Frame block, or a code's name in quotes, whose words then
    count as frames.

    Inputs: bytes, one bit each.

    Outputs (optional): one float a frame, the bit and the frame error rate over the last Window
    frames, or over all of them for a Window of 0.

    Print Totals prints the counts when the streams end.

file_format: 1
