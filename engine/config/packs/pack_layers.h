// Turns the [packs] of a config's files into layers of config, and into what is to be installed.
#pragma once

#include "engine/config/loader.h"
#include "engine/config/tree.h"

namespace airlock {

struct ConfigFile {
    std::filesystem::path path;
    ConfigNode tree;
};

/// `files` are lowest first. Returns, for each file, the layer that goes just beneath it: the config of the packs
/// whose highest-priority entry is in that file. Fills in the packs of `config`, and adds to its warnings.
std::vector<ConfigNode> resolvePacks(std::vector<ConfigFile>& files, const ConfigSources& sources, Config& config);

} // namespace airlock
