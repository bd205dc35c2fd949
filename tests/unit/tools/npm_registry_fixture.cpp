#include "tests/unit/tools/npm_registry_fixture.h"

#include "engine/base/error.h"
#include "engine/base/json.h"

#include <QCryptographicHash>

#include <utility>

namespace airlock::test {
namespace {

std::string decodedPath(const Exchange& exchange) {
    return QByteArray::fromPercentEncoding(exchange.path().c_str()).toStdString();
}

QJsonObject objectIn(const std::string& text) {
    const auto document = QJsonDocument::fromJson(text.c_str());
    if (!document.isObject()) throw Error("not a JSON object: " + text);
    return document.object();
}

} // namespace

TestNpmRegistry::TestNpmRegistry() {
    server.emplace([this](const Exchange& exchange) { handle(exchange); });
    address = "http://" + server->host() + "/";
}

uint16_t TestNpmRegistry::port() const {
    return std::stoi(address.substr(address.rfind(':') + 1));
}

std::string TestNpmRegistry::tarballPath(const std::string& name, const std::string& version) {
    return "/" + name + "/-/" + name.substr(name.find('/') + 1) + "-" + version + ".tgz";
}

std::string TestNpmRegistry::publish(const TestPackage& package) {
    auto manifest = objectIn(package.manifest);
    manifest["name"] = qt(package.name);
    manifest["version"] = qt(package.version);
    std::vector<TarEntry> entries{{"package/package.json", jsonText(manifest)}};
    for (const auto& file : package.files) entries.emplace_back(file).path.insert(0, package.directory);
    qint64 size = 0;
    for (const auto& entry : entries) size += entry.type == TarEntry::Type::File ? std::ssize(entry.content) : 0;

    auto tarball = gzippedTar(entries);
    const auto path = tarballPath(package.name, package.version);
    QJsonObject dist{
        {"tarball", qt(address + path.substr(1))},
        {"integrity", "sha512-" + QString(QCryptographicHash::hash(tarball, QCryptographicHash::Sha512).toBase64())},
        {"shasum", QString(QCryptographicHash::hash(tarball, QCryptographicHash::Sha1).toHex())},
        {"unpackedSize", size}};
    const auto changes = objectIn(package.dist);
    for (const auto& key : changes.keys()) changes[key].isNull() ? dist.remove(key) : void(dist[key] = changes[key]);
    manifest["dist"] = dist;

    const std::scoped_lock lock(mutex);
    tarballs[path] = tarball;
    packages[package.name].manifests[package.version] = jsonLine(manifest);
    if (!package.tag.empty()) packages[package.name].tags[package.tag] = package.version;
    return tarball;
}

void TestNpmRegistry::publishScript(const std::string& name, const std::string& command, const std::string& script,
                                    const std::string& version) {
    publish({name, version, jsonLine({{"bin", QJsonObject{{qt(command), "cli"}}}}), {{"cli", script}}});
}

void TestNpmRegistry::publishWithBuilds(const std::string& name, const std::string& command, const std::string& program,
                                        const std::string& version) {
    QJsonObject builds;
    for (const char* cpu : {"x64", "arm64"}) {
        for (const bool musl : {false, true}) {
            const auto build = std::string("linux-") + cpu + (musl ? "-musl" : "");
            const auto content = QByteArray::fromStdString(program).replace("@BUILD@", build.c_str()).toStdString();
            const QJsonObject manifest{
                {"os", QJsonArray{"linux"}}, {"cpu", QJsonArray{cpu}}, {"libc", QJsonArray{musl ? "musl" : "glibc"}}};
            publish({name + "-" + build, version, jsonLine(manifest), {{"bin/" + command, content, {}, 0755}}});
            builds[qt(name + "-" + build)] = qt(version);
        }
    }
    const QJsonObject manifest{{"bin", QJsonObject{{qt(command), "launcher.js"}}}, {"optionalDependencies", builds}};
    publish({name, version, jsonLine(manifest), {{"launcher.js", "#!/usr/bin/env node\nprocess.exit(9)\n"}}});
}

void TestNpmRegistry::intercept(std::function<bool(const Exchange&)> script) {
    const std::scoped_lock lock(mutex);
    interceptor = std::move(script);
}

std::vector<std::string> TestNpmRegistry::takeRequests() {
    const std::scoped_lock lock(mutex);
    return std::exchange(requests, {});
}

void TestNpmRegistry::handle(const Exchange& exchange) {
    std::unique_lock lock(mutex);
    requests.push_back(decodedPath(exchange));
    const auto script = interceptor;
    lock.unlock();
    if (!script || !script(exchange)) serve(exchange);
}

void TestNpmRegistry::serve(const Exchange& exchange) const {
    const auto document = documentAt(decodedPath(exchange));
    exchange.reply(document ? 200 : 404, document.value_or(R"({"error": "Not found"})"));
}

std::optional<std::string> TestNpmRegistry::documentAt(const std::string& path) const {
    const std::scoped_lock lock(mutex);
    if (tarballs.contains(path)) return tarballs.at(path);
    for (const auto& [name, package] : packages) {
        if (path == "/" + name) {
            QJsonObject versions;
            QJsonObject tags;
            for (const auto& [version, manifest] : package.manifests) versions[qt(version)] = objectIn(manifest);
            for (const auto& [tag, version] : package.tags) tags[qt(tag)] = qt(version);
            return jsonLine({{"name", qt(name)}, {"dist-tags", tags}, {"versions", versions}});
        }
        if (!path.starts_with("/" + name + "/")) continue;
        auto version = path.substr(name.size() + 2);
        if (package.tags.contains(version)) version = package.tags.at(version);
        if (package.manifests.contains(version)) return package.manifests.at(version);
    }
    return std::nullopt;
}

} // namespace airlock::test
