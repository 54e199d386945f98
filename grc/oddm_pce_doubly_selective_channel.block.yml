id: oddm_pce_doubly_selective_channel
label: Doubly-Selective Channel
category: '[ODDM PCE]/Simulation'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: oddm_pce_frame_0
    hide: part
-   id: profile
    label: Profile
    dtype: string
    default: paper
    options: [paper, awgn, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, ntn-tdl-a,
        ntn-tdl-b, ntn-tdl-c, ntn-tdl-d]
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '20'
-   id: doppler
    label: Doppler From
    dtype: enum
    default: profile
    options: [profile, speed_kmh, doppler_hz, doppler_bins]
    option_labels: [The profile, A speed, Hertz, Doppler bins]
    hide: part
-   id: speed_kmh
    label: Speed (km/h)
    dtype: real
    default: '120'
    hide: ${ 'none' if doppler == 'speed_kmh' else 'all' }
-   id: doppler_hz
    label: Max. Doppler (Hz)
    dtype: real
    default: '175'
    hide: ${ 'none' if doppler == 'doppler_hz' else 'all' }
-   id: doppler_bins
    label: Max. Doppler (bins)
    dtype: real
    default: '3.79'
    hide: ${ 'none' if doppler == 'doppler_bins' else 'all' }
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: 4e9
    hide: ${ 'part' if doppler in ('profile', 'speed_kmh') else 'all' }
-   id: delay_spread_s
    label: Delay Spread (s)
    dtype: real
    default: 100e-9
    hide: ${ 'none' if str(profile).startswith(('tdl-', 'ntn-tdl-')) else 'all' }
-   id: fading
    label: Fading
    dtype: enum
    default: per-frame
    options: [per-frame, continuous]
    option_labels: [New each frame, Continuous]
    hide: ${ 'all' if frame is None else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '1'
    hide: ${ 'none' if samples_per_symbol != 1 else 'part' }
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.1'
    hide: ${ 'part' if samples_per_symbol != 1 else 'all' }
-   id: span
    label: Span (symbols a side)
    dtype: int
    default: '16'
    hide: ${ 'part' if samples_per_symbol != 1 else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if sample_rate else 'part' }
-   id: spectrum
    label: Doppler Spectrum
    category: Advanced
    dtype: enum
    default: profile
    options: [profile, jakes, uniform]
    option_labels: [The profile's, Jakes, Uniform]
    hide: part
-   id: round_delay
    label: Round Delays
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: round_doppler
    label: Round Dopplers
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: doppler_shift_hz
    label: Common Doppler (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: part
-   id: doppler_rate_hz_s
    label: Doppler Rate (Hz/s)
    category: Advanced
    dtype: real
    default: '0'
    hide: part
-   id: time_rate_hz
    label: Time Rate (Hz)
    category: Measured
    dtype: raw
    default: None
    hide: part
-   id: delay_rate_hz
    label: Delay Rate (Hz)
    category: Measured
    dtype: raw
    default: None
    hide: part
-   id: delay_window_s
    label: Delay Window (s)
    category: Measured
    dtype: raw
    default: None
    hide: part
-   id: normalise
    label: Normalise
    category: Measured
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- >-
    ${ "Frame must be the ID of an ODDM Frame block, or None" and (frame is None or
    isinstance(frame, oddm_pce.Frame)) }
- >-
    ${ "Profile must be a listed name or a readable path-list file, or a measured response with its
    rates" and oddm_pce.Channel(profile, sample_rate=sample_rate, time_rate_hz=time_rate_hz,
    delay_rate_hz=delay_rate_hz, delay_window_s=delay_window_s, normalise=normalise) }
- >-
    ${ "The frame's guard must cover the longest path delay" and (frame is None or frame.max_delay
    >= max(oddm_pce.Channel(profile, sample_rate=sample_rate,
    samples_per_symbol=samples_per_symbol, round_delay=round_delay, delay_spread_s=delay_spread_s
    if profile.startswith(('tdl-', 'ntn-tdl-')) else None, time_rate_hz=time_rate_hz,
    delay_rate_hz=delay_rate_hz, delay_window_s=delay_window_s).delays)) }
- ${ "The awgn profile has no Doppler" and (profile != 'awgn' or doppler == 'profile') }
- >-
    ${ "Doppler in bins, or rounded to them, needs a Frame" and (frame is not None or not (doppler
    == 'doppler_bins' or round_doppler)) }
- >-
    ${ "Speed, Doppler and Delay Spread must not be negative" and min(speed_kmh, doppler_hz,
    doppler_bins, delay_spread_s) >= 0 }
- ${ "Antennas must be from 1 to 8" and 1 <= antennas <= 8 }
- ${ "Seed must not be negative" and seed >= 0 }
- ${ "Samples/Symbol must be from 1 to 64" and 1 <= samples_per_symbol <= 64 }
- ${ "Roll-off must be from 0 to 1" and 0 <= roll_off <= 1 }
- ${ "Span must be from 1 to 256" and 1 <= span <= 256 }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.doubly_selective_channel(${frame}, ${profile}, ${snr_db}, ${seed},
        % if doppler != 'profile':
            ${doppler}=${context[str(doppler)]},
        % endif
        % if profile().startswith(('tdl-', 'ntn-tdl-')):
            delay_spread_s=${delay_spread_s},
        % endif
        % if spectrum != 'profile':
            spectrum='${spectrum}',
        % endif
        % if doppler_shift_hz != '0':
            doppler_shift_hz=${doppler_shift_hz},
        % endif
        % if doppler_rate_hz_s != '0':
            doppler_rate_hz_s=${doppler_rate_hz_s},
        % endif
            time_rate_hz=${time_rate_hz}, delay_rate_hz=${delay_rate_hz},
            delay_window_s=${delay_window_s}, normalise=${normalise},
            carrier_hz=${carrier_hz}, fading='${fading}', antennas=${antennas},
            samples_per_symbol=${samples_per_symbol}, roll_off=${roll_off}, span=${span},
            sample_rate=${sample_rate}, round_delay=${round_delay}, round_doppler=${round_doppler})
    callbacks:
    - set_snr_db(${snr_db})
    - ${'set_speed_kmh(%s)' % speed_kmh if doppler == 'speed_kmh' else ''}
    - ${'set_doppler_hz(%s)' % doppler_hz if doppler == 'doppler_hz' else ''}
    - ${'set_doppler_bins(%s)' % doppler_bins if doppler == 'doppler_bins' else ''}

documentation: |-
    Multipath with Doppler, and noise. The SNR is Es/N0 for symbols of unit energy and a mean
    path power of 1. The SNR and the Doppler can change while the flowgraph runs.

    Input: complex samples. Outputs: as many complex samples, on a port for each antenna.

    With a Frame, each frame's first sample is tagged channel_state (its paths and noise
    variance) for the SDF Receiver. After a Pulse Shaper, give the same Samples/Symbol, Roll-off
    and Span.

    With a Frame of None it takes any complex stream, fades continuously and adds no tags.

    Profile: pick one, or type the path of a path-list file or of a measured response (.mat, .npy
    or .npz). The Measured tab gives that response's rates where the file does not, and the
    (first, last) delays to keep. A Sample Rate of None is 1.98 MHz x Samples/Symbol.

file_format: 1
