// The command line of airlock-guard.
#pragma once

#include "linux/guard/path_rules.h"
#include "linux/guard/share_tree.h"

namespace airlock::guard {

struct GuardOptions {
    MappedDirectory share;
    std::optional<MappedDirectory> repository;
    bool isReadOnly = false;
    /// If false, only Landlock confines the server.
    bool usesFilter = true;
    /// Directories with the server's programs and libraries, in addition to the system's.
    std::vector<std::string> readable;
    int reportDescriptor = -1;
    /// If the share is watched: the pipe for the host's changes, and the share's number in each change.
    int changeDescriptor = -1;
    unsigned shareNumber = 0;
    /// The journal, which records which side changes each file.
    int journalDescriptor = -1;

    /// Relative to the share.
    PathRules rules;
    /// Host paths, since a repository's work tree may be in another share.
    std::vector<PathPattern> masks;

    /// Paths at which the guest mounts a file. It may create an empty private file there, even if the path is
    /// protected.
    std::vector<std::string> mountPoints;

    bool protectsGit = false;
    std::string home;
    /// Relative paths from the user's global git config, which git runs from any work tree that it is in.
    std::vector<std::string> inEachWorkTree;

    std::vector<std::string> command;

    /// `--guard` and `--hide` take a path in the share. Patterns match absolute host paths. Throws std::runtime_error
    /// for an unknown option or a missing argument.
    static GuardOptions parse(std::span<const std::string> arguments);
};

} // namespace airlock::guard
