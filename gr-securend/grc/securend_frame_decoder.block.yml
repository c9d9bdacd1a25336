id: securend_frame_decoder
label: Frame Decoder
category: '[securend]/Physical Layer'

parameters:
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: ranging_chips
    label: Ranging Chips
    dtype: int
    default: '2048'
    hide: part
-   id: false_path_probability
    label: False Paths
    dtype: real
    default: 1e-6
    hide: part

inputs:
-   domain: message
    id: bursts

outputs:
-   domain: message
    id: frames

asserts:
- ${ sample_rate > 0 }
- ${ 256 <= ranging_chips <= 16384 }

templates:
    imports: from gnuradio import securend
    make: securend.frame_decoder(${sample_rate}, ${ranging_chips}, ${false_path_probability})

documentation: |-
    Decodes the bursts of an Arrival Detector, and times each on its secret ranging field.

    "frames" gives PDUs whose "kind" is reception, gap or progress. A reception has the payload as its data, and the keys time, seed, snr_db, time_sigma_ns, integrity and profile. Progress comes very often, so put a PDU Filter before anything that prints.

    Ranging Chips: the length of the ranging field, as at the sender.
    False Paths: the bound on the chance that blindly injected chips make an early path, per frame.

file_format: 1
