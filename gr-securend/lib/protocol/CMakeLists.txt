# The protocols, in the order in which they are shown. Each is defined by a file in kinds/.
set(protocols
    naive
    b_t
    cr_t
    b_tl
    cr_tl
)

file(GLOB kind_files CONFIGURE_DEPENDS kinds/*.cc)
add_library(securend-protocol STATIC
    autopilot.cc
    beacon.cc
    blind_spot.cc
    challenge_response.cc
    crypto.cc
    decision.cc
    echo_check.cc
    group_round.cc
    hopping.cc
    judge.cc
    key_file.cc
    messages.cc
    neighbor_table.cc
    node.cc
    policy.cc
    transmit_ledger.cc
    wide_channel.cc
    ${kind_files})
target_link_libraries(securend-protocol PUBLIC securend-core PRIVATE PkgConfig::SODIUM)
list(JOIN protocols , kinds)
set_source_files_properties(policy.cc PROPERTIES COMPILE_DEFINITIONS SECUREND_KINDS=${kinds})
