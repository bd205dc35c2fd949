// Confines a helper with bubblewrap. It has no network, sees no other process, and sees only the system's programs and
// the files that it is given.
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
    /// bubblewrap's error message, if the jail does not work.
    const std::string& failure() const { return reason; }

    /// airlock-guard, if it runs here, and which of its two layers work.
    const std::optional<std::filesystem::path>& guard() const { return guardProgram; }
    bool filtersCalls() const;
    bool hasLandlock() const;

    /// The directories of the helpers and their libraries, other than the system's.
    const std::vector<std::string>& helperDirectories() const { return directories; }

    /// The command that runs `arguments` under airlock-leash. If the jail works, it also runs in the jail, with
    /// `options` for bubblewrap.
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
