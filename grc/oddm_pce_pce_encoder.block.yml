id: oddm_pce_pce_encoder
label: PCE Encoder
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
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ "Frame must be the ID of an ODDM Frame block" and isinstance(frame, oddm_pce.Frame) }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.pce_encoder(${frame})

documentation: |-
    Encodes, interleaves and maps bits: a codeword for each row (PCE) or for the whole frame
    (SCE). The symbols have a mean energy of 1.

    Input: bytes, one bit each, frame.info_bits a frame.

    Output: Data Rows x Doppler Bins complex symbols a frame, row by row.

    Tags move with their frame. A partial last frame is dropped with a warning.

file_format: 1
