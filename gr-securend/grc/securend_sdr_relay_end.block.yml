id: securend_sdr_relay_end
label: Relay End
category: '[securend]'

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
-   id: delay_ms
    label: Delay (ms)
    dtype: real
    default: '10'
-   id: ranging_chips
    label: Ranging Chips
    dtype: int
    default: '2048'
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: carry
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: heard
    optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 256 <= ranging_chips <= 16384 }

templates:
    imports: from gnuradio import securend
    make: securend.sdr_relay_end(${sample_rate}, ${tick_rate}, ${delay_ms}, ${ranging_chips})

documentation: |-
    One end of a relay, between a USRP Source and a USRP Sink whose TSB tag name is packet_len. It finds bursts by their energy, and forwards them unchanged but for their level.

    Connect each end's "heard" to the other's "carry". With one such connection, the relay is one-way.

    Fallback Master Clock: the block reads the master clock rate from its USRP, and uses this one only if it is connected to none.
    Delay: from a burst's start at the other end to its start at this one. It must cover the burst and the host's latency, and the two radios' clocks must agree to well within it.
    Ranging Chips: as at the nodes. It sets the longest burst that is carried in one piece.

file_format: 1
