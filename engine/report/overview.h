// A config in words, for `show`, `start --verbose` and the desktop app. No variable's value is in it.
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct OverviewSection {
    struct Row {
        /// Empty if the row is not about a named entry.
        std::string name;
        std::string text;
    };
    std::string heading;
    std::vector<Row> rows;
    /// If the rows come from a config table, the last component of its name.
    std::string_view table;
};

/// Each has only the sections that are not empty.
std::vector<OverviewSection> describeSandbox(const Config& config);
std::vector<OverviewSection> describeNetwork(const NetworkConfig& network);

} // namespace airlock
