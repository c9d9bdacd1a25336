id: securend_decision_log
label: Decision Log
category: '[securend]'

parameters:
-   id: path
    label: File
    dtype: file_save
    default: ''
    hide: ${ 'none' if path else 'part' }

inputs:
-   domain: message
    id: decisions

templates:
    imports: from gnuradio import securend
    make: securend.decision_log(${path})

documentation: |-
    Prints a line for each decision of one or more Nodes.

    File: if given, each decision is also appended to it, as a line of JSON.

file_format: 1
