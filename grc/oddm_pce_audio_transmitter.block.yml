id: oddm_pce_audio_transmitter
label: Audio Burst Transmitter
category: '[ODDM PCE]/Packets'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: enum
    default: cable
    options: [cable, room]
    option_labels: [Cable, Room]
-   id: version
    label: Burst Version
    dtype: enum
    default: '1'
    options: ['1', '2']
    option_labels: [1 (fixed length), 2 (any length and mode)]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '48000'
-   id: audio_carrier_hz
    label: Carrier (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if audio_carrier_hz else 'part' }
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if symbol_rate else 'part' }
-   id: frame
    label: Frame
    dtype: raw
    default: None
    hide: ${ 'none' if frame else 'part' }
-   id: padding
    label: Padding (samples)
    dtype: int
    default: '24000'
    hide: part

inputs:
-   id: pdus
    domain: message

outputs:
-   domain: stream
    dtype: float

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.audio_transmitter('${link}', sample_rate=${sample_rate}, frame=${frame},
            audio_carrier_hz=${audio_carrier_hz}, symbol_rate=${symbol_rate}, padding=${padding},
            version=${version})

documentation: |-
    Sends each PDU of bytes as one burst on an audio carrier, as a Burst Transmitter does.

    Output: real samples within +-1, for an Audio Sink.

    Padding: zeros after a burst when no other PDU is waiting, to push it through the sound
    card's buffers.

    Link: Cable fills 1.2 to 18.8 kHz. Room fills 1.9 to 4.1 kHz and bears 50 ms of echo.

    Carrier, Symbol Rate, Frame: None is the link's own. Both ends need the same.

file_format: 1
