// Formats a rule to suggest to the user.
#pragma once

#include <string>
#include <vector>

namespace airlock {

/// The TOML of a rule that allows these patterns, whose hosts are canonical.
std::string ruleAllowing(const std::string& name, const std::vector<std::string>& patterns);

} // namespace airlock
