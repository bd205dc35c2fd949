// A stand-in for the internet, on loopback: a public authority, a registry with Debian in it, and an
// API that wants a token.
#pragma once

#include "tests/support/project.h"
#include "tests/unit/image/registry_fixture.h"
#include "tests/unit/proxy/support/origins.h"

namespace airlock::test {

/// [vm.image] for an image in a TestRegistry.
std::string imageConfig(const std::string& name);

/// A layer that holds build/fixtures/NAME.tar, which `./dev test` makes with mmdebstrap.
TestLayer debianLayer(const std::string& fixture);

/// A line of [network.hosts] that leads a host's port 443 to a server.
std::string route(const std::string& host, uint16_t port);

inline const std::string denyByDefault = "[network]\npolicy = 'deny-by-default'\n";

/// A shell command that prints the status of https://HOST/.
std::string statusOf(const std::string& host);

/// One HTTPS origin behind mock.test and all its subdomains. It answers with the request.
class MockSite {
public:
    ~MockSite() noexcept {} // as a member of a QObject must be

    /// Leads there in the user's own config, and makes the host trust its certificate.
    void introduce(Project& project) const;

    Scratch scratch;
    TestCa ca{scratch / "ca"};
    OriginServer origin = startPython(scratch, "http", &ca);
};

class Internet {
public:
    /// The API's certificate is for *.mock.test and `moreHosts`.
    explicit Internet(const std::vector<std::string>& moreHosts = {});
    ~Internet() noexcept {} // as a member of a QObject must be

    /// Pushes a Debian image that trusts the authority, as images do the public ones. Returns its config.
    std::string publishDebian(const std::string& fixture);

    /// Makes the host trust the authority, and puts the token in the host's variable `name`.
    void introduce(Project& project, const std::string& name = "API_TOKEN") const;

    /// "HOST PATH CREDENTIAL" for each request that api_origin.py has had.
    std::string apiRequests() const { return scratch.read("requests"); }

    Scratch scratch;
    TestCa ca{scratch / "ca"};
    /// Random, so that it is in no program's memory by chance.
    const std::string token;
    OriginServer api;

private:
    std::optional<TestRegistry> registry;
};

} // namespace airlock::test
