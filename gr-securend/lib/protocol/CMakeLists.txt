add_library(securend-protocol STATIC
    beacon.cc
    blind_spot.cc
    challenge_response.cc
    crypto.cc
    decision.cc
    judge.cc
    kinds.cc
    messages.cc
    neighbor_table.cc
    node.cc
    transmit_ledger.cc)
target_link_libraries(securend-protocol PUBLIC securend-core PRIVATE PkgConfig::SODIUM)
