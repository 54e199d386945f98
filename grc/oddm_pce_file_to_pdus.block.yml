id: oddm_pce_file_to_pdus
label: File to PDUs
category: '[ODDM PCE]/Packets'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: packet_bytes
    label: Bytes/Packet
    dtype: int
    default: '4000'
-   id: repeat
    label: Repeat
    dtype: int
    default: '1'
    hide: part

outputs:
-   id: pdus
    domain: message

asserts:
- ${ "Bytes/Packet must be from 25 to 65535" and 25 <= packet_bytes <= 65535 }
- ${ "Repeat must be 0 or more" and repeat >= 0 }

templates:
    imports: from gnuradio import oddm_pce
    make: oddm_pce.file_to_pdus(${path}, ${packet_bytes}, ${repeat})

documentation: |-
    Sends a whole file as PDUs, and then ends. Each PDU starts with 24 bytes that give its place
    in the file, so PDUs to File and oddm-pce receive can put the file together again.

    Repeat: how often the file is sent; 0 is without end. A receiver fills one copy's gaps from
    another, and combines weak copies of a version 2 burst.

    Connect it directly to a Burst Transmitter, whose pace it then keeps.

file_format: 1
