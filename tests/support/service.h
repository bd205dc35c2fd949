// Real servers and tools for tests, on loopback.
#pragma once

#include "engine/base/child_process.h"
#include "engine/host/environment.h"

#include <chrono>
#include <cstdint>
#include <functional>

namespace airlock::test {

/// Waits for a condition, never for a fixed time. False on timeout.
bool eventually(const std::function<bool()>& condition, std::chrono::seconds limit = std::chrono::seconds(60));

/// A loopback port on which nothing listens.
uint16_t freePort();

/// Whether something accepts connections on this loopback port.
bool isListening(uint16_t port);

/// `arguments` with its program looked up on the system, and `environment` as its variables.
Command commandFor(std::vector<std::string> arguments, const Environment& environment);

/// Runs a tool and returns what it printed. A failure throws, with that output.
std::string runTool(std::vector<std::string> arguments, const Environment& environment = {});

/// A server process, ended with this object.
class Service {
public:
    /// Returns once the server listens on `port`. Its output goes to the file `log`.
    Service(std::vector<std::string> arguments, uint16_t port, const std::filesystem::path& log,
            const Environment& environment = {});
    ~Service();

    pid_t id() const { return process.id(); }

private:
    kj::AutoCloseFd output;
    ChildProcess process;
};

} // namespace airlock::test
