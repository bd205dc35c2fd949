// proxy_bench_host PROJECT LISTEN_PORT HOST PORT
//
// Runs the proxy as a sandbox would, with the project's config, filters, authority and audit log,
// but with no VM. Connections to 127.0.0.1:LISTEN_PORT arrive through the RPC channel as the guest's
// connections to HOST:PORT. The certificate to trust is written to PROJECT/.airlock/sandbox/ca.pem,
// and each secret's placeholder to `variables` beside it. It runs until SIGTERM or SIGINT.
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/config/loader.h"
#include "engine/filters/filters.h"
#include "engine/proxy/audit_log.h"
#include "engine/proxy/tls/authority.h"
#include "tests/unit/proxy/support/bridge.h"

#include <csignal>
#include <iostream>

namespace {

using namespace airlock;

uint16_t portFrom(const std::string& text) {
    if (const auto port = parsePortNumber(text)) return *port;
    throw Error(text + " is not a port");
}

void serve(const std::filesystem::path& project, uint16_t listenPort, const std::string& host, uint16_t port) {
    // Before any thread starts, so that all inherit the mask.
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    pthread_sigmask(SIG_BLOCK, &endings, nullptr);

    const auto environment = Environment::ofThisProcess();
    const auto state = project / ".airlock/sandbox";
    auto config = loadConfig({project, environment.home()});
    Filters filters;
    substituteVariables(config, filters.watch([&](const std::string& name) { return environment.get(name); }));
    filters.configure(config.network);

    makeDirectories(state);
    std::string variables;
    for (const auto& [name, placeholder] : filters.guestVariables()) variables += name + "=" + placeholder + "\n";
    writeFileAtomically(state / "variables", variables);
    auto authority = CertificateAuthority::loadOrCreate(state / "ca.json");
    writeFileAtomically(state / "ca.pem", authority.certificatePem());
    AuditLog audit(state / "audit.jsonl");
    RedactingSink events(filters, audit);

    os::tuneAllocator();
    test::Bridge bridge({config.network, environment, &authority, &events});
    bridge.withProxy([&](Proxy& proxy, kj::Timer& timer) { proxy.setFilter(filters.makeFilter(timer)); });
    bridge.expose(host, port, listenPort);
    int received = 0;
    sigwait(&endings, &received);
}

} // namespace

int main(int count, char** arguments) {
    try {
        if (count != 5) throw Error("usage: proxy_bench_host PROJECT LISTEN_PORT HOST PORT");
        serve(std::filesystem::absolute(arguments[1]), portFrom(arguments[2]), arguments[3], portFrom(arguments[4]));
        return 0;
    } catch (...) {
        std::cerr << describeCurrentException() << '\n';
        return 1;
    }
}
