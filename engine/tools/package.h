// One version of an npm package, as its registry describes it. All of it is untrusted.
#pragma once

#include "engine/tools/tool.h"

#include <compare>
#include <map>
#include <optional>

class QJsonObject;

namespace airlock {

/// A valid name is safe in a URL, and as a path below node_modules.
bool isPackageName(std::string_view name);
/// Whether it is a dist-tag, an exact version or a range.
bool isVersionRequest(std::string_view version);

/// The start of untrusted text, made printable.
std::string excerpt(std::string_view text);

struct PackageSpec {
    std::string name;
    /// A dist-tag, an exact version or a range.
    std::string version;

    /// Throws MissingPackage for a spec that is not a registry package, such as a git URL.
    void validate() const;
    auto operator<=>(const PackageSpec&) const = default;
};

struct Dependency {
    enum class Kind { Required, Optional, Peer };
    /// Its directory in node_modules. For an npm: alias, that is not the package's name.
    std::string alias;
    PackageSpec spec;
    Kind kind = Kind::Required;
};

struct Package {
    std::string name;
    std::string version;
    /// Excludes bundled dependencies.
    std::vector<Dependency> dependencies;
    /// The "bin" entries, unchecked: each command with the path of its file.
    std::map<std::string, std::string> commands;
    /// Empty for any. An entry that starts with "!" excludes.
    std::vector<std::string> os, cpu, libc;
    std::string nodeRange;
    bool hasInstallScript = false;

    std::string tarball;
    /// The tarball must match one of these. All use the strongest algorithm offered, as "sha512:HEX".
    std::vector<std::string> digests;
    std::optional<uint64_t> packedBytes;
    std::optional<uint64_t> unpackedBytes;

    static Package from(const std::string& name, const QJsonObject& manifest);

    /// NAME@VERSION
    std::string label() const { return name + "@" + version; }
    bool runsOn(const ToolPlatform& platform) const;
    /// Whether it is a version that `spec` asks for. A dist-tag matches none.
    bool satisfies(const PackageSpec& spec) const;
};

} // namespace airlock
