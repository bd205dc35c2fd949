// An npm registry on loopback, and small packages to fill it with.
//
//     TestNpmRegistry registry;
//     registry.publishScript("hello", "hello", "#!/bin/sh\necho hello\n");
//     project.environment.variables["NPM_CONFIG_REGISTRY"] = registry.url();
#pragma once

#include "tests/unit/image/registry_fixture.h"
#include "tests/unit/image/scripted_server.h"

namespace airlock::test {

struct TestPackage {
    std::string name;
    std::string version = "1.0.0";
    /// More of package.json: {"bin": {"hello": "cli.js"}}.
    std::string manifest = "{}";
    std::vector<TarEntry> files;
    /// Replaces members of "dist", as JSON. Null removes one.
    std::string dist = "{}";
    /// The dist-tag that moves to it; none if empty.
    std::string tag = "latest";
    /// Goes before the path of each of `files`.
    std::string directory = "package/";
};

class TestNpmRegistry {
public:
    TestNpmRegistry();
    /// So that a test class can have one as a member.
    ~TestNpmRegistry() noexcept {}

    /// Ends in a slash.
    const std::string& url() const { return address; }
    uint16_t port() const;

    /// Returns the tarball. It is served at tarballPath().
    std::string publish(const TestPackage& package);
    /// A package whose one command is a script.
    void publishScript(const std::string& name, const std::string& command, const std::string& script,
                       const std::string& version = "1.0.0");
    /// As the native agents are published: a JavaScript launcher, with a package NAME-linux-CPU and NAME-linux-CPU-musl
    /// for x64 and arm64. Each holds `program` as bin/COMMAND, with @BUILD@ replaced by the end of its name.
    void publishWithBuilds(const std::string& name, const std::string& command, const std::string& program,
                           const std::string& version = "1.0.0");

    static std::string tarballPath(const std::string& name, const std::string& version = "1.0.0");

    /// `script` sees each request first, on the server's thread, and returns whether it has answered.
    void intercept(std::function<bool(const Exchange&)> script);
    /// Answers as if there were no interception.
    void serve(const Exchange& exchange) const;

    /// The paths asked for since the last call, in order, with %2f as a slash.
    std::vector<std::string> takeRequests();

    void stop() { server.reset(); }

private:
    void handle(const Exchange& exchange);
    std::optional<std::string> documentAt(const std::string& path) const;

    struct Versions {
        std::map<std::string, std::string> manifests;
        std::map<std::string, std::string> tags;
    };

    mutable std::mutex mutex;
    std::map<std::string, Versions> packages;
    std::map<std::string, std::string> tarballs;
    std::function<bool(const Exchange&)> interceptor;
    std::vector<std::string> requests;
    std::string address;
    std::optional<ScriptedServer> server;
};

} // namespace airlock::test
