// Real servers on loopback that stand in for the internet, and the authority that vouches for them.
#pragma once

#include "tests/support/scratch.h"
#include "tests/support/service.h"

namespace airlock::test {

/// Made by the openssl program, so it shares no code with the proxy's own authority.
class TestCa {
public:
    /// The server's certificate is for mock.test, *.mock.test and 127.0.0.1. It is also a client certificate.
    explicit TestCa(const std::filesystem::path& folder);

    /// PEM files. `root` is for SSL_CERT_FILE; its common name is "Test Root".
    const std::filesystem::path root;
    const std::filesystem::path certificate;
    const std::filesystem::path key;
};

/// A server and its port.
struct OriginServer {
    /// "{port}" in an argument becomes the port.
    OriginServer(std::vector<std::string> arguments, const std::filesystem::path& log, uint16_t port = freePort());

    const uint16_t port;
    Service service;
};

/// origin.py, whose docstring lists the modes and paths. It runs in `scratch`. With `ca`, over TLS.
OriginServer startPython(const Scratch& scratch, const std::string& mode, const TestCa* ca = nullptr,
                         uint16_t port = freePort());

/// Serves scratch/www over TLS, in HTTP/1.1 and HTTP/2. `directives` go into its server block.
OriginServer startNginx(const Scratch& scratch, const TestCa& ca, const std::string& directives = "");

/// Serves scratch/www in HTTP/2 only, echoes uploads and ends with the trailer `x-end: yes`.
OriginServer startNghttpd(const Scratch& scratch, const TestCa* ca);

} // namespace airlock::test
