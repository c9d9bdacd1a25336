id: securend_node
label: Node
category: '[securend]'

parameters:
-   id: name
    label: Name
    dtype: string
    default: alice
-   id: protocol
    label: Protocol
    dtype: string
    default: cr-tl
    options: [cr-tl, cr-t, b-tl, b-t, naive]
-   id: peers
    label: Peers
    dtype: raw
    default: '[]'
-   id: position_m
    label: Position (m)
    dtype: real_vector
    default: (0, 0, 0)
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
    hide: part
-   id: tick_rate
    label: Fallback Master Clock
    dtype: real
    default: 200e6
    hide: part
-   id: interval_s
    label: Round (s)
    dtype: real
    default: '1.0'
    hide: part
-   id: range_m
    label: Range (m)
    dtype: real
    default: '100'
    hide: part
-   id: reply_delay_ms
    label: Reply Delay (ms)
    dtype: real
    default: '10'
    hide: part
-   id: velocity_factor
    label: Velocity Factor
    dtype: real
    default: '1.0'
    hide: part
-   id: ranging_chips
    label: Ranging Chips
    dtype: int
    default: '2048'
    hide: part
-   id: lock_sensor
    label: Lock Sensor
    dtype: raw
    default: None
    hide: part
-   id: group
    label: Group Rounds
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if group else 'part' }
-   id: calibration_file
    label: Calibration File
    category: Calibration
    dtype: file_open
    default: ''
    hide: ${ 'none' if calibration_file else 'part' }
-   id: check_shape
    label: Check Shape
    category: Calibration
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: calibrated
    label: Typed Figures
    category: Calibration
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: tx_delay_ns
    label: TX Delay (ns)
    category: Calibration
    dtype: real
    default: '0'
    hide: ${ 'part' if calibrated else 'all' }
-   id: rx_delay_ns
    label: RX Delay (ns)
    category: Calibration
    dtype: real
    default: '0'
    hide: ${ 'part' if calibrated else 'all' }
-   id: echo_ns
    label: Echo (ns)
    category: Calibration
    dtype: raw
    default: '0'
    hide: ${ 'part' if calibrated else 'all' }
-   id: tolerance_m
    label: Tolerance (m)
    category: Calibration
    dtype: real
    default: '0'
    hide: ${ 'part' if calibrated or calibration_file else 'all' }
-   id: key_file
    label: Key File
    category: Keys
    dtype: file_open
    default: ''
    hide: ${ 'none' if key_file else 'part' }
-   id: trusted_keys
    label: Trusted Keys
    category: Keys
    dtype: file_open
    default: ''
    hide: part
-   id: run_id
    label: Run ID
    category: Keys
    dtype: string
    default: ''
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: async_msgs

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: command
-   domain: message
    id: decisions
    optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 256 <= ranging_chips <= 16384 }
- ${ len(position_m) == 3 }
- ${ isinstance(peers, (list, tuple)) }
- ${ not (calibrated and calibration_file) }
- ${ not calibrated or tolerance_m > 0 }

templates:
    imports: from gnuradio import securend
    make: |-
        securend.node(
            ${name}, ${sample_rate}, ${tick_rate},
            protocol=${protocol}, peers=${peers}, position_m=${position_m},
            calibration=securend.calibration(
                tx_delay_ns=${tx_delay_ns}, rx_delay_ns=${rx_delay_ns},
                echo_ns=${echo_ns}, tolerance_m=${tolerance_m},
            ) if ${calibrated} else None,
            calibration_file=${calibration_file}, check_shape=${check_shape},
            tolerance_m=${tolerance_m} if ${calibration_file} and ${tolerance_m} else None,
            key_file=${key_file}, trusted_keys=${trusted_keys}, run_id=${run_id},
            interval_s=${interval_s}, range_m=${range_m}, reply_delay_ms=${reply_delay_ms},
            velocity_factor=${velocity_factor}, ranging_chips=${ranging_chips}, group=${group},
        )
    callbacks:
    - set_reference_locked((${lock_sensor}).to_bool())

documentation: |-
    A whole node of secure neighbor discovery, between a USRP Source and a USRP Sink whose TSB tag name is packet_len. Connect the sink's "async_msgs" to this block, and "command" to the source. "decisions" gives a PDU for each round, for a Decision Log.

    Under cr-tl, cr-t and naive it answers challenges, and challenges its peers. Under b-tl and b-t it sends beacons, and verifies those of its peers.

    Peers: whom to verify, one in each round, such as ["bob", "carol"].
    Group Rounds: verifies all peers in each round, under cr-tl, cr-t and naive. Every node must set it, list all the others as its Peers, and hear them.
    Position: (x, y, z), for cr-tl and b-tl.
    Fallback Master Clock: the block reads the master clock rate from its USRP, and uses this one only if it is connected to none.
    Round: its length. All nodes need the same Protocol, Round, Reply Delay and Ranging Chips.
    Range: how far a neighbor may be, for cr-t and b-t.
    Reply Delay: how long after a frame its answer leaves. Raise it if bursts are late.
    Velocity Factor: the signals' speed, as a share of that of light.
    Lock Sensor: a Function Probe of the source's get_mboard_sensor('ref_locked'), at 50 Hz. Beacons need one, and clocks that were set on the same PPS edge.

    Calibration File: what "securend calibrate" wrote. The node finds its radio there by serial number, and accepts nothing while the radio's settings differ, or without a calibration.
    Check Shape: rejects frames that do not have the file's shape. All nodes need the same value.
    Tolerance: 0 takes the file's.
    Typed Figures: the delays, the echo and the tolerance by hand, in place of a file. They lack the radios' frequency responses. Make the echo None only if the file has none.

    Keys: from "securend keygen". Without files, the nodes of one flowgraph get throw-away keys and trust each other.
    Run ID: text that all nodes share, and that is new whenever their clocks are set. Beacons under stored keys need one, or those of an earlier run could be replayed.

file_format: 1
