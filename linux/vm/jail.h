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

    /// airlock-guard, if it works here.
    const std::optional<std::filesystem::path>& guard() const { return guardProgram; }

    /// The start of a command line that runs `program`. More of bubblewrap's options may follow.
    std::vector<std::string> commandFor(const std::filesystem::path& program) const;

private:
    void tryJail(const Installation& installation);

    std::vector<std::string> base;
    std::string reason;
    std::optional<std::filesystem::path> guardProgram;
};

} // namespace airlock
