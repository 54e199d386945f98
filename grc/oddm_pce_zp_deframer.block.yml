id: oddm_pce_zp_deframer
label: ZP Deframer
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
    make: oddm_pce.zp_deframer(${frame})

documentation: |-
    Removes the guard rows.

    Input: the delay-Doppler grid, Delay Bins x Doppler Bins complex symbols a frame, row by
    row.

    Output: Data Rows x Doppler Bins complex symbols a frame, row by row.

    Tags move with their frame. A partial last frame is dropped with a warning.

file_format: 1
