// A project's devcontainer.json, translated into airlock's config. docs/guides/dev-containers.md lists what becomes of
// each key.
//
// The guest can write that file, so it is read only to propose a config, and never at a start.
#pragma once

#include "engine/setup/pack_proposal.h"

#include <optional>

namespace airlock {

struct DevContainer {
    /// Relative to the project.
    std::string file;
    /// A digest of everything that airlock uses from the file.
    std::string digest;
    /// One of these two is set. The second is the TOML of `vm.dockerfile`.
    std::string image;
    std::string dockerfile;
    /// More lines of [vm].
    std::string machine;
    std::vector<ProposedPack> packs;
    /// The TOML of its setup steps, volumes and ports, and the lines of [env].
    std::string tables;
    std::string variables;
    /// The same for host mounts and variables, which need the user's consent. `hostAccess` describes them.
    std::string hostTables;
    std::string hostVariables;
    std::vector<std::string> hostAccess;
    std::vector<std::string> leftOut;

    /// Nothing if the project has no devcontainer.json. Throws ConfigError if the file cannot be used.
    static std::optional<DevContainer> of(const std::filesystem::path& project);

    /// The TOML other than [vm] and [packs]. Without consent, lines that give host access are commented out.
    std::string toml(bool hasConsent) const;
};

} // namespace airlock
