id: securend_toa_detector
label: Arrival Detector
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
-   id: false_alarm_probability
    label: False Alarms
    dtype: real
    default: 1e-9
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: message
    id: bursts

asserts:
- ${ sample_rate > 0 }
- ${ 256 <= ranging_chips <= 16384 }

templates:
    imports: from gnuradio import securend
    make: securend.toa_detector(${sample_rate}, ${ranging_chips}, ${false_alarm_probability})

documentation: |-
    Finds frames in a stream of samples, at a constant false-alarm rate. Connect "bursts" to a Frame Decoder.

    Times come from the stream's rx_time tags. Without one, the first sample's time is 0.

    Ranging Chips: the length of the ranging field, as at the sender.
    False Alarms: the chance that noise makes a detection, per sample.

file_format: 1
