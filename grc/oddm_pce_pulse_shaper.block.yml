id: oddm_pce_pulse_shaper
label: Pulse Shaper
category: '[ODDM PCE]/Frames'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: oddm_pce_frame_0
    hide: part
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.1'
    hide: part
-   id: span
    label: Span (symbols a side)
    dtype: int
    default: '16'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ "Frame must be the ID of an ODDM Frame block" and isinstance(frame, oddm_pce.Frame) }
- ${ "Samples/Symbol must be from 2 to 64" and 2 <= samples_per_symbol <= 64 }
- ${ "Roll-off must be from 0 to 1" and 0 <= roll_off <= 1 }
- ${ "Span must be from 1 to 256" and 1 <= span <= 256 }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.pulse_shaper(${frame}, ${samples_per_symbol}, ${roll_off}, ${span})

documentation: |-
    Shapes each frame with a truncated root-raised cosine. The mean power per sample is kept.

    Input: frame.samples complex samples a frame, at one sample a symbol.

    Output: (frame.samples + 2 x Span) x Samples/Symbol complex samples a frame: each frame
    carries its own filter tails.

    Tags move with their frame. A partial last frame is dropped with a warning.

file_format: 1
