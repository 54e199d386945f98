id: oddm_pce_bit_source
label: Bit Source
category: '[ODDM PCE]/Simulation'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: oddm_pce_frame_0
    hide: part
-   id: frames
    label: Frames
    dtype: raw
    default: None
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ "Frame must be the ID of an ODDM Frame block" and isinstance(frame, oddm_pce.Frame) }
- ${ "Frames must be None or a count" and (frames is None or frames == int(frames) >= 0) }
- ${ "Seed must not be negative" and seed >= 0 }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.bit_source(${frame}, ${frames}, ${seed})

documentation: |-
    Random information bits: those that oddm-pce ber sends with the same seed.

    Frames: how many to send before the flowgraph ends, or None for no end.

    Output: bytes, one bit each, frame.info_bits a frame.

file_format: 1
