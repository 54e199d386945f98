id: oddm_pce_audio_receiver
label: Audio Burst Receiver
category: '[ODDM PCE]/Packets'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: enum
    default: cable
    options: [cable, room]
    option_labels: [Cable, Room]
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
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if live else 'part' }

inputs:
-   domain: stream
    dtype: float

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

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.audio_receiver('${link}', live=${live},
            sample_rate=${sample_rate}, frame=${frame},
            audio_carrier_hz=${audio_carrier_hz}, symbol_rate=${symbol_rate})

documentation: |-
    Finds and decodes the bursts of an Audio Burst Transmitter. The two sound cards' clocks may
    differ by 1,000 ppm. The outputs are those of a Burst Receiver.

    Input: real samples at any gain, from an Audio Source.

    Link: Cable fills 1.2 to 18.8 kHz. Room fills 1.9 to 4.1 kHz and bears 50 ms of echo.

    Carrier, Symbol Rate, Frame: None is the link's own. Both ends need the same.

file_format: 1
