// The smallest addition to a config that allows the traffic of a learning run.
#pragma once

#include "engine/config/edit/editor.h"
#include "engine/report/traffic_summary.h"

namespace airlock {

struct LearnedRules {
    /// The presets that cover some of the traffic.
    std::vector<std::string> presets;
    /// For the rest: each host with its port, and no wildcard.
    std::vector<std::string> patterns;
    /// The files still have a mode that lets everything through, under which rules would change nothing.
    bool tightensMode = false;

    /// `sources` leads to the project's config.
    static LearnedRules from(const TrafficSummary& traffic, ConfigSources sources);

    bool empty() const { return presets.empty() && patterns.empty(); }
    std::string toml() const;
    /// To airlock.toml.
    std::vector<Change> changes(const ConfigEditor& editor) const;
};

} // namespace airlock
