id: oddm_pce_ldpc_decoder
label: LDPC Decoder
category: '[ODDM PCE]/Codes'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: wifi-648-1/2
    options: [wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3,
        wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6,
        dvbs2-16200-1/4, dvbs2-16200-1/3, dvbs2-16200-2/5, dvbs2-16200-1/2, dvbs2-16200-3/5,
        dvbs2-16200-2/3, dvbs2-16200-3/4, dvbs2-16200-4/5, dvbs2-16200-5/6, dvbs2-16200-8/9,
        dvbs2-64800-1/4, dvbs2-64800-1/3, dvbs2-64800-2/5, dvbs2-64800-1/2, dvbs2-64800-3/5,
        dvbs2-64800-2/3, dvbs2-64800-3/4, dvbs2-64800-4/5, dvbs2-64800-5/6, dvbs2-64800-8/9,
        dvbs2-64800-9/10, nr-128-1/4, nr-128-1/2, nr-128-3/4, nr-256-1/4, nr-256-1/2, nr-256-3/4,
        nr-512-1/4, nr-512-1/2, nr-512-3/4, nr-1024-1/4, nr-1024-1/2, nr-1024-3/4, nr-2048-1/4,
        nr-2048-1/2, nr-2048-3/4, nr-4096-1/4, nr-4096-1/2, nr-4096-3/4]
-   id: algorithm
    label: Decoder
    dtype: enum
    default: fast
    options: [fast, sum-product]
    option_labels: [Fast, Sum-product]
-   id: iterations
    label: Max. Iterations
    dtype: int
    default: '50'
    hide: part
-   id: positive_is_one
    label: Positive Input Means
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [1 (GNU Radio), 0 (textbook)]
    hide: part

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: byte

asserts:
- >-
    ${ "Code must be a listed name, an nr-N-RATE or a readable alist or .qc file" and
    oddm_pce.as_code(code) }
- ${ "Iterations must be from 1 to 10000" and 1 <= iterations <= 10000 }

templates:
    imports: from gnuradio import oddm_pce
    make: |-
        oddm_pce.ldpc_decoder(${code}, '${algorithm}', ${iterations},
            positive_is_one=${positive_is_one})

documentation: |-
    Code: pick one, or type any nr-N-RATE or an alist or .qc file. It has k information
    bits in n.

    Input: floats, n log-likelihood ratios (natural logarithm) a word. Their scale matters. GNU
    Radio's soft decoders give positive values for 1.

    Output: bytes, one bit each, k a word. The first bit of a word that fails parity is tagged
    parity_failed.

    Tags move with their word. A partial last word is dropped with a warning.

file_format: 1
