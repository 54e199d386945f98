id: oddm_pce_oddm_demodulator
label: ODDM Demodulator
category: '[ODDM PCE]/Frames'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: oddm_pce_frame_0
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ "Frame must be the ID of an ODDM Frame block" and isinstance(frame, oddm_pce.Frame) }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.oddm_demodulator(${frame})

documentation: |-
    Removes any cyclic prefix and takes each row's unitary DFT. It does not equalise; the SDF
    Receiver takes samples and needs no demodulator.

    Input: frame.samples complex samples a frame, at one sample a symbol.

    Output: the delay-Doppler grid, Delay Bins x Doppler Bins complex symbols a frame, row by
    row.

    Tags move with their frame. A partial last frame is dropped with a warning.

file_format: 1
