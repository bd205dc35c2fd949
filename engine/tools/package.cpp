#include "engine/tools/package.h"

#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/tools/semver.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

constexpr size_t excerptBytes = 200;

std::vector<std::string> oneOrMany(const QJsonValue& value) {
    return value.isString() ? std::vector{stringIn(value)} : stringsIn(value);
}

std::optional<uint64_t> statedSize(const QJsonValue& value) {
    return value.toInteger() > 0 ? std::optional<uint64_t>(value.toInteger()) : std::nullopt;
}

/// "integrity" is a list of ALGORITHM-BASE64, as in Subresource Integrity.
std::vector<std::string> strongestDigests(const QJsonObject& dist) {
    std::vector<std::string> digests;
    const auto hashes = dist["integrity"].toString().simplified().split(' ');
    for (const std::string algorithm : {"sha512", "sha384", "sha256", "sha1"}) {
        for (const auto& hash : hashes) {
            if (!hash.startsWith(qt(algorithm + "-"))) continue;
            const auto bytes = QByteArray::fromBase64(hash.section('-', 1).section('?', 0, 0).toLatin1());
            digests.push_back(algorithm + ":" + bytes.toHex().toStdString());
        }
        if (!digests.empty()) return digests;
    }
    if (const auto sum = stringIn(dist["shasum"]); !sum.empty()) digests.push_back("sha1:" + lowerCase(sum));
    return digests;
}

PackageSpec specOf(const std::string& alias, const std::string& wanted) {
    constexpr std::string_view aliasMark = "npm:";
    if (!wanted.starts_with(aliasMark)) return {alias, wanted.empty() ? "*" : wanted};
    const auto at = wanted.find('@', aliasMark.size() + 1);
    return {wanted.substr(0, at).substr(aliasMark.size()), at == std::string::npos ? "*" : wanted.substr(at + 1)};
}

std::vector<Dependency> dependenciesIn(const QJsonObject& manifest) {
    using enum Dependency::Kind;
    const auto bundle =
        manifest[manifest.contains("bundleDependencies") ? "bundleDependencies" : "bundledDependencies"];
    const auto bundled = bundle.toArray();
    std::map<std::string, Dependency> byAlias; // a later list overrides an earlier one
    for (const auto& [list, kind] : {std::pair("peerDependencies", Peer), std::pair("dependencies", Required),
                                     std::pair("optionalDependencies", Optional)}) {
        const auto entries = manifest[list].toObject();
        for (const auto& key : entries.keys()) {
            const bool isOptionalPeer = kind == Peer && manifest["peerDependenciesMeta"][key]["optional"].toBool();
            if (isOptionalPeer || bundled.contains(key) || (bundle.toBool() && kind == Required)) continue;
            const auto alias = key.toStdString();
            byAlias[alias] = {alias, specOf(alias, entries[key].toString().trimmed().toStdString()), kind};
        }
    }
    std::vector<Dependency> dependencies;
    for (auto& [alias, dependency] : byAlias) dependencies.push_back(std::move(dependency));
    return dependencies;
}

/// "bin" is a path, a list of paths, or a map from command to path. A package from Windows may use backslashes.
std::map<std::string, std::string> commandsIn(const QJsonValue& bin, const std::string& package) {
    std::map<std::string, std::string> commands;
    const auto pathOf = [](const QJsonValue& value) { return value.toString().replace('\\', '/').toStdString(); };
    if (bin.isString()) commands[package.substr(package.find('/') + 1)] = pathOf(bin);
    for (const QJsonValue item : bin.toArray()) {
        const auto path = pathOf(item);
        commands[path.substr(path.rfind('/') + 1)] = path;
    }
    for (const auto& command : bin.toObject().keys()) commands[command.toStdString()] = pathOf(bin[command]);
    return commands;
}

bool listAllows(const std::vector<std::string>& list, const std::string& value) {
    if (std::ranges::contains(list, "!" + value)) return false;
    return std::ranges::contains(list, value) || std::ranges::contains(list, "any") ||
           std::ranges::all_of(list, [](const std::string& entry) { return entry.starts_with('!'); });
}

} // namespace

bool isPackageName(std::string_view name) {
    static const QRegularExpression pattern(R"(\A(@[\w~-][\w.~-]*/)?[\w~-][\w.~-]*\z)");
    return name.size() <= ToolLimits::packageNameBytes && name != "node_modules" && pattern.match(qt(name)).hasMatch();
}

bool isVersionRequest(std::string_view version) {
    static const QRegularExpression tag(R"(\A\w[\w.-]*\z)");
    return version.size() <= ToolLimits::versionBytes &&
           (tag.match(qt(version)).hasMatch() || VersionRange::parse(version));
}

std::string excerpt(std::string_view text) {
    return printable(text.substr(0, excerptBytes)) + (text.size() > excerptBytes ? "..." : "");
}

void PackageSpec::validate() const {
    if (!isPackageName(name)) {
        throw MissingPackage("\"" + excerpt(name) +
                             "\" is not the name of an npm package, such as name or @scope/name.");
    }
    if (!isVersionRequest(version)) {
        // A URL may hold a password.
        const auto shown = qt(version).replace(QRegularExpression("//[^/]*@"), "//").toStdString();
        throw MissingPackage(
            name + " is asked for as \"" + excerpt(shown) +
            "\", which is not a version, a range or a dist-tag. airlock installs only from a registry, "
            "not from git, a URL or a file. Install such a tool inside the sandbox.");
    }
}

Package Package::from(const std::string& name, const QJsonObject& manifest) {
    const auto dist = manifest["dist"].toObject();
    const auto scripts = manifest["scripts"].toObject();
    Package package{.name = name,
                    .version = stringIn(manifest["version"]),
                    .dependencies = dependenciesIn(manifest),
                    .os = oneOrMany(manifest["os"]),
                    .cpu = oneOrMany(manifest["cpu"]),
                    .libc = oneOrMany(manifest["libc"]),
                    .nodeRange = stringIn(manifest["engines"]["node"]),
                    .hasInstallScript = manifest["hasInstallScript"].toBool() || scripts.contains("preinstall") ||
                                        scripts.contains("install") || scripts.contains("postinstall"),
                    .tarball = stringIn(dist["tarball"]),
                    .digests = strongestDigests(dist),
                    .packedBytes = statedSize(dist["size"]),
                    .unpackedBytes = statedSize(dist["unpackedSize"])};
    const auto version = SemanticVersion::parse(package.version);
    if (!version || package.version.size() > ToolLimits::versionBytes)
        throw Error("the registry describes " + name + " with an invalid version, \"" + excerpt(package.version) +
                    "\".");
    package.version = version->text();

    package.commands = commandsIn(manifest["bin"], name);
    return package;
}

bool Package::runsOn(const ToolPlatform& platform) const {
    return listAllows(os, "linux") && listAllows(cpu, platform.cpu) && listAllows(libc, platform.libcName());
}

bool Package::satisfies(const PackageSpec& spec) const {
    const auto range = VersionRange::parse(spec.version);
    const auto own = SemanticVersion::parse(version);
    return name == spec.name && range && own && range->contains(*own);
}

} // namespace airlock
