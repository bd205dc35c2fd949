// What a project's config takes from the host, in plain words.
//
// The sentences are also what is remembered, so a change that takes more must change its sentence.
#pragma once

#include "engine/config/loader.h"

namespace airlock {

struct Demand {
    std::string text;
    /// It runs a program on the host, which takes a person's consent even where nobody can be asked.
    bool runsHostCode = false;

    auto operator<=>(const Demand&) const = default;
};

/// `config` is as it was loaded from `sources`. What the person's own files ask for is left out, but
/// for MCP servers.
std::vector<Demand> demandsOf(const Config& config, const ConfigSources& sources);

} // namespace airlock
