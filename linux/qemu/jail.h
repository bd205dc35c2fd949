// Confines a helper with bubblewrap: no network, no other process, and of the host's files only the
// system's programs and what it is given.
#pragma once

#include "engine/host/installation.h"

#include <string>
#include <vector>

namespace airlock {

class Jail {
public:
    /// Finds out whether this host allows a jail, by making one.
    explicit Jail(const Installation& installation);

    bool works() const { return !base.empty(); }
    /// Why not, in bubblewrap's words.
    const std::string& failure() const { return reason; }

    /// The start of a command line that runs `program`. More of bubblewrap's options may follow.
    std::vector<std::string> commandFor(const std::filesystem::path& program) const;

private:
    std::vector<std::string> base;
    std::string reason;
};

} // namespace airlock
