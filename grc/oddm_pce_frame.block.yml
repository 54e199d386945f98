id: oddm_pce_frame
label: ODDM Frame
category: '[ODDM PCE]/Frames'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: 4qam
    options: [bpsk, 4qam, 16qam, 64qam, 256qam]
    option_labels: [BPSK, 4QAM, 16QAM, 64QAM, 256QAM]
-   id: code
    label: Code
    dtype: string
    default: default
    options: [default, none, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2,
        wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4,
        wifi-1944-5/6, dvbs2-16200-1/4, dvbs2-16200-1/3, dvbs2-16200-2/5, dvbs2-16200-1/2,
        dvbs2-16200-3/5, dvbs2-16200-2/3, dvbs2-16200-3/4, dvbs2-16200-4/5, dvbs2-16200-5/6,
        dvbs2-16200-8/9, dvbs2-64800-1/4, dvbs2-64800-1/3, dvbs2-64800-2/5, dvbs2-64800-1/2,
        dvbs2-64800-3/5, dvbs2-64800-2/3, dvbs2-64800-3/4, dvbs2-64800-4/5, dvbs2-64800-5/6,
        dvbs2-64800-8/9, dvbs2-64800-9/10, nr-128-1/4, nr-128-1/2, nr-128-3/4, nr-256-1/4,
        nr-256-1/2, nr-256-3/4, nr-512-1/4, nr-512-1/2, nr-512-3/4, nr-1024-1/4, nr-1024-1/2,
        nr-1024-3/4, nr-2048-1/4, nr-2048-1/2, nr-2048-3/4, nr-4096-1/4, nr-4096-1/2, nr-4096-3/4]
-   id: waveform
    label: Waveform
    dtype: enum
    default: oddm
    options: [oddm, ofdm]
    option_labels: [ODDM, OFDM]
    hide: ${ 'part' if waveform == 'oddm' else 'none' }
-   id: scheme
    label: Scheme
    dtype: enum
    default: pce
    options: [pce, sce]
    option_labels: [PCE, SCE]
-   id: rows_per_codeword
    label: Rows/Codeword
    dtype: int
    default: '1'
    hide: ${ 'all' if scheme == 'sce' or code == 'none' else 'part' if rows_per_codeword == 1 else 'none' }
-   id: delay_bins
    label: Delay Bins
    dtype: int
    default: '132'
-   id: guard
    label: Guard
    dtype: enum
    default: zp
    options: [zp, cp]
    option_labels: [Zero rows (ZP), Cyclic prefix (CP)]
    hide: part
-   id: data_rows
    label: Data Rows
    dtype: int
    default: '100'
    hide: ${ 'all' if guard == 'cp' else 'none' }
-   id: doppler_bins
    label: Doppler Bins
    dtype: int
    default: '64'
    hide: ${ 'none' if code == 'none' else 'all' }
-   id: pilot
    label: Pilot
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if pilot else 'part' }
-   id: pilot_spacing
    label: Pilot Spacing (symbols)
    dtype: raw
    default: None
    hide: ${ 'none' if pilot and waveform == 'ofdm' else 'all' }
# GRC has no read-only field, so these show their figure in the label.
-   id: shown_bins
    label: ${ oddm_pce.blocks.editor.sizes_of(locals())[0] }
    dtype: enum
    options: ['']
    option_labels: [Doppler bins]
-   id: shown_bits
    label: ${ oddm_pce.blocks.editor.sizes_of(locals())[1] }
    dtype: enum
    options: ['']
    option_labels: [a frame]
-   id: shown_duration
    label: ${ oddm_pce.blocks.editor.sizes_of(locals())[2] }
    dtype: enum
    options: ['']
    option_labels: [at 1.98 MS/s]
-   id: cyclic_prefix
    label: Cyclic Prefix (samples)
    category: Advanced
    dtype: raw
    default: None
    hide: part

value: ${ oddm_pce.blocks.editor.frame_of(locals()) }

templates:
    imports: from gnuradio import oddm_pce
    var_make: |-
        self.${id} = ${id} = oddm_pce.Frame(
            '${modulation}', ${None if code() == 'none' else code}, '${scheme}', ${delay_bins},
            ${None if guard == 'cp' else data_rows}, '${guard}',
            doppler_bins=${doppler_bins if code() == 'none' else None},
            cyclic_prefix=${cyclic_prefix}, pilot=${pilot}, waveform='${waveform}',
            pilot_spacing=${pilot_spacing if pilot() and waveform == 'ofdm' else None},
            rows_per_codeword=${None if scheme == 'sce' or code() == 'none' else rows_per_codeword})

documentation: |-
    The delay-Doppler grid and its coding. Give this block's ID to the other blocks as their
    Frame.

    Code: pick one, or type any nr-N-RATE or an alist or .qc file. "default" is
    wifi-648-1/2 for PCE and dvbs2-64800-1/2 for SCE; "none" sends uncoded rows. The code sets
    the number of Doppler bins.

    Scheme: PCE (parallel channel encoding) gives each data row a codeword, or each group of
    Rows/Codeword rows; SCE (single codeword encoding) spreads one codeword over them all.

    Guard: the rows after the data rows are zero, and must cover the channel's longest delay; or
    all rows carry data and a cyclic prefix covers it. A Cyclic Prefix of None is 0 for ZP and
    32 for CP.

    Waveform: OFDM sends the same codewords on Data Rows subcarriers, each symbol after a prefix
    of the other Delay Bins. Leave Guard and Cyclic Prefix as they are.

    Pilot: needed by a receiver that estimates the channel. OFDM has pilots in one symbol of every
    Pilot Spacing; None is 4. Keep it under 0.4 x symbol rate / (Delay Bins x largest Doppler).

    Other blocks can use its sizes: ID.info_bits, ID.samples, ID.doppler_bins.

file_format: 1
