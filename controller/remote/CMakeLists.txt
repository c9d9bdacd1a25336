pkg_check_modules(ZEROMQ REQUIRED IMPORTED_TARGET libzmq)

# Controllers, agents and relay ends on a network. It knows no radio.
add_library(securend-remote STATIC
    agent.cc
    agent_connection.cc
    limits.cc
    messages.cc
    relay_channel.cc
    wire.cc)
target_link_libraries(securend-remote
    PUBLIC securend-testbed
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM PkgConfig::ZEROMQ Threads::Threads)
