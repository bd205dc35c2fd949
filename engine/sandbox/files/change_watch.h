// Detects changes at or below a set of paths. It is the fallback on a host that cannot guard them.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace airlock {

class ChangeWatch {
public:
    explicit ChangeWatch(std::vector<std::filesystem::path> paths);

    /// The paths that have changed since this object was constructed.
    std::vector<std::string> changed() const;

private:
    std::vector<std::filesystem::path> paths;
    std::map<std::filesystem::path, std::string> before;
};

} // namespace airlock
