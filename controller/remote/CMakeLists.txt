pkg_check_modules(ZEROMQ REQUIRED IMPORTED_TARGET libzmq)

add_library(securend-messages STATIC
    limits.cc
    messages.cc)
target_link_libraries(securend-messages
    PUBLIC securend-scenario
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)

# Controllers, agents and relay ends on a network. It knows no radio.
add_library(securend-remote STATIC
    agent.cc
    agent_link.cc
    relay_channel.cc
    wire.cc)
target_link_libraries(securend-remote
    PUBLIC securend-experiment securend-messages
    PRIVATE PkgConfig::ZEROMQ Threads::Threads)
