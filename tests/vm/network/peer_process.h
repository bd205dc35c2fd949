// Runs the peer program on the host, and puts it where a guest finds it as `./peer`.
#pragma once

#include "tests/support/project.h"
#include "tests/support/service.h"

namespace airlock::test {

inline std::string loopback(uint16_t port) {
    return "127.0.0.1:" + std::to_string(port);
}

inline std::string builtPeer() {
    return builtInstallation().prefix / "tests/vm/network/network_peer";
}

inline Run launchPeer(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), builtPeer());
    return Run(commandFor(std::move(arguments), {}));
}

/// Listens when this returns, and until the result is dropped.
inline Run startPeerServer(std::vector<std::string> arguments) {
    auto server = launchPeer(std::move(arguments));
    server.await("listening\n");
    return server;
}

/// AIRLOCK_TEST_PEER names the one for a guest with another kind of CPU.
inline void installPeer(const Project& project) {
    std::filesystem::copy_file(Environment::ofThisProcess().get("AIRLOCK_TEST_PEER").value_or(builtPeer()),
                               project.path() / "peer");
}

} // namespace airlock::test
