find_package(simdjson REQUIRED)

# It links nothing of the protocols or the controller, so a fault of theirs cannot hide in it too.
add_library(securend-audit STATIC
    audit.cc
    blame.cc
    exchanges.cc
    feasibility.cc
    group_rounds.cc
    history.cc
    properties.cc
    protocol_rules.cc
    report.cc
    trace_reader.cc
    verdicts.cc)
target_link_libraries(securend-audit
    PUBLIC securend-common securend-core
    PRIVATE simdjson::simdjson PkgConfig::SODIUM)
