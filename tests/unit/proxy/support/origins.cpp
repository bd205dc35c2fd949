#include "tests/unit/proxy/support/origins.h"

#include "engine/base/files.h"

#include <algorithm>

namespace airlock::test {
namespace {

std::vector<std::string> withPort(std::vector<std::string> arguments, uint16_t port) {
    std::ranges::replace(arguments, std::string("{port}"), std::to_string(port));
    return arguments;
}

void makeCertificate(const std::string& subject, const std::filesystem::path& certificate,
                     const std::filesystem::path& key, const std::vector<std::string>& more) {
    std::vector<std::string> arguments{
        "openssl", "req",   "-x509", "-newkey", "ec",    "-pkeyopt", "ec_paramgen_curve:P-256",
        "-nodes",  "-days", "30",    "-subj",   subject, "-out",     certificate,
        "-keyout", key};
    arguments.insert(arguments.end(), more.begin(), more.end());
    runTool(arguments);
}

} // namespace

TestCa::TestCa(const std::filesystem::path& folder)
    : root(folder / "root.pem"), certificate(folder / "server.pem"), key(folder / "server.key") {
    makeDirectories(folder);
    makeCertificate("/CN=Test Root", root, folder / "root.key", {"-addext", "keyUsage=critical,keyCertSign"});
    makeCertificate("/CN=mock.test", certificate, key,
                    {"-CA", root, "-CAkey", folder / "root.key", "-addext", "basicConstraints=CA:FALSE", "-addext",
                     "subjectAltName=DNS:mock.test,DNS:*.mock.test,IP:127.0.0.1"});
}

OriginServer::OriginServer(std::vector<std::string> arguments, const std::filesystem::path& log, uint16_t port)
    : port(port), service(withPort(std::move(arguments), port), port, log) {}

OriginServer startPython(const Scratch& scratch, const std::string& mode, const TestCa* ca, uint16_t port) {
    std::vector<std::string> arguments{"env",     "-C",    scratch.path(),
                                       "python3", "-B",    sourceDirectory() / "tests/unit/proxy/support/origin.py",
                                       mode,      "{port}"};
    if (ca) arguments.insert(arguments.end(), {ca->certificate, ca->key, ca->root});
    return {arguments, scratch / (mode + ".log"), port};
}

OriginServer startNginx(const Scratch& scratch, const TestCa& ca, const std::string& directives) {
    const uint16_t port = freePort();
    const auto name = "nginx-" + std::to_string(port);
    std::string config = "daemon off; master_process off; pid pid; events {} http { access_log access.log;";
    for (const std::string kind : {"client_body", "proxy", "fastcgi", "uwsgi", "scgi"})
        config += kind + "_temp_path temp;";
    config += "server { listen 127.0.0.1:" + std::to_string(port) + " ssl; http2 on; root " +
              (scratch / "www").string() + "; ssl_certificate " + ca.certificate.string() + "; ssl_certificate_key " +
              ca.key.string() + ";" + directives + "} }";
    return {{"nginx", "-e", "stderr", "-p", scratch / name, "-c", scratch.write(name + "/nginx.conf", config)},
            scratch / (name + ".log"),
            port};
}

OriginServer startNghttpd(const Scratch& scratch, const TestCa* ca) {
    makeDirectories(scratch / "www");
    std::vector<std::string> arguments{"nghttpd",       "-a",        "127.0.0.1",  "-d",    scratch / "www",
                                       "--echo-upload", "--trailer", "x-end: yes", "{port}"};
    if (ca)
        arguments.insert(arguments.end(), {ca->key, ca->certificate});
    else
        arguments.emplace_back("--no-tls");
    return {arguments, scratch / "nghttpd.log"};
}

} // namespace airlock::test
