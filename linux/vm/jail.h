// Confines a helper with bubblewrap: no network, no other process, and of the host's files only the
// system's programs and what it is given.
#pragma once

#include "engine/host/installation.h"

#include <string>
#include <vector>

namespace airlock {

class Jail {
public:
    /// Finds out whether this host allows a jail and a guard, by trying them.
    explicit Jail(const Installation& installation);

    bool works() const { return !base.empty(); }
    /// Why not, in bubblewrap's words.
    const std::string& failure() const { return reason; }

    /// airlock-guard, if it runs here, and which of its two layers work.
    const std::optional<std::filesystem::path>& guard() const { return guardProgram; }
    bool filtersCalls() const;
    bool hasLandlock() const;

    /// Where the helpers and their libraries lie, if not among the system's.
    const std::vector<std::string>& helperDirectories() const { return directories; }

    /// Runs `arguments` under airlock-leash, and if it works in the jail, with these of bubblewrap's options.
    std::vector<std::string> commandFor(const std::vector<std::string>& arguments,
                                        const std::vector<std::string>& options) const;

private:
    void tryJail(const Installation& installation);

    std::filesystem::path leash;
    std::vector<std::string> base;
    std::string reason;
    std::vector<std::string> directories;
    std::optional<std::filesystem::path> guardProgram;
    int guardLacks = 0;
};

} // namespace airlock
