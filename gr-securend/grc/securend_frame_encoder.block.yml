id: securend_frame_encoder
label: Frame Encoder
category: '[securend]/Physical Layer'

parameters:
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: tick_rate
    label: Fallback Master Clock
    dtype: real
    default: 200e6
    hide: part
-   id: ranging_chips
    label: Ranging Chips
    dtype: int
    default: '2048'
    hide: part

inputs:
-   domain: message
    id: frames

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ 256 <= ranging_chips <= 16384 }

templates:
    imports: from gnuradio import securend
    make: securend.frame_encoder(${sample_rate}, ${tick_rate}, ${ranging_chips})

documentation: |-
    Turns each PDU into a timed burst, for a USRP Sink whose TSB tag name is packet_len.

    A PDU has a payload of at most 224 bytes, and these keys:
        kind: the symbol "transmission"
        time: (seconds, fraction), when the middle of the ranging field is to leave
        seed: 16 fresh random bytes, from which the ranging field is made

    Fallback Master Clock: the block reads the master clock rate from its USRP, and uses this one only if it is connected to none. Bursts start on its ticks, and are shifted by the rest.
    Ranging Chips: the length of the ranging field.

file_format: 1
