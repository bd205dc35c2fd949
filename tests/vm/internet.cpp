#include "tests/vm/internet.h"

namespace airlock::test {
namespace {

OriginServer startApi(const Scratch& scratch, const std::string& token, const std::vector<std::string>& moreHosts) {
    std::string names = "subjectAltName=DNS:*.mock.test";
    for (const auto& host : moreHosts) names += ",DNS:" + host;
    runTool({"openssl", "req",
             "-x509",   "-newkey",
             "ed25519", "-nodes",
             "-subj",   "/CN=api",
             "-addext", names,
             "-addext", "basicConstraints=CA:FALSE",
             "-CA",     scratch / "ca/root.pem",
             "-CAkey",  scratch / "ca/root.key",
             "-out",    scratch / "api.pem",
             "-keyout", scratch / "api.key"});
    scratch.write("token", token);
    scratch.write("requests", "");
    return {{"python3", "-B", sourceDirectory() / "tests/vm/api_origin.py", "{port}", scratch / "api.pem",
             scratch / "api.key", scratch.path()},
            scratch / "api.log"};
}

} // namespace

std::string imageConfig(const std::string& name) {
    return "[vm.image]\nname = \"" + name + "\"\ninsecure = true\n";
}

TestLayer debianLayer(const std::string& fixture) {
    return {.tar = builtInstallation().prefix / "fixtures" / (fixture + ".tar"),
            .compression = TestLayer::Compression::Plain};
}

std::string route(const std::string& host, uint16_t port) {
    return "\"" + host + ":443\" = \"127.0.0.1:" + std::to_string(port) + "\"\n";
}

std::string statusOf(const std::string& host) {
    return "curl -s -o /dev/null -w '%{http_code} ' https://" + host + "/;";
}

void MockSite::introduce(Project& project) const {
    project.environment.variables["SSL_CERT_FILE"] = ca.root;
    project.scratch.write("home/.airlock.toml",
                          "[network.hosts]\n" + route("mock.test", origin.port) + route("*.mock.test", origin.port));
}

Internet::Internet(const std::vector<std::string>& moreHosts)
    : token("sk-" + runTool({"openssl", "rand", "-hex", "20"}).substr(0, 40)),
      api(startApi(scratch, token, moreHosts)) {}

std::string Internet::publishDebian(const std::string& fixture) {
    const auto root = scratch.read(ca.root);
    const TestLayer trust{.entries = {{"etc/ssl/certs/ca-certificates.crt", root},
                                      {"usr/local/share/ca-certificates/public.crt", root},
                                      {"etc/ca-certificates.conf", ""}}};
    return imageConfig(registry.emplace().push("debian:13", {.layers = {debianLayer(fixture), trust}}));
}

void Internet::introduce(Project& project, const std::string& name) const {
    project.environment.variables["SSL_CERT_FILE"] = ca.root;
    project.environment.variables[name] = token;
}

} // namespace airlock::test
