// Tells which of some paths, or of those below them, have changed: the next best thing on a host that cannot guard
// them.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace airlock {

class ChangeWatch {
public:
    explicit ChangeWatch(std::vector<std::filesystem::path> paths);

    /// Since it was made.
    std::vector<std::string> changed() const;

private:
    std::vector<std::filesystem::path> paths;
    std::map<std::filesystem::path, std::string> before;
};

} // namespace airlock
