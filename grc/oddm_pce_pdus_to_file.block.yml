id: oddm_pce_pdus_to_file
label: PDUs to File
category: '[ODDM PCE]/Packets'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
-   id: force
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
-   id: pdus
    domain: message

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.pdus_to_file(${path}, ${force})

documentation: |-
    Puts a file together from the PDUs of File to PDUs or of oddm-pce send. They may come in any
    order, and twice.

    The file is written as soon as it is whole and its checksum is good. When the flowgraph ends,
    what there is of an incomplete one is kept, with .partial after its name. Further files are
    numbered.

file_format: 1
