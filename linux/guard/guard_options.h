// What airlock-guard is told on its command line.
#pragma once

#include "linux/guard/path_rules.h"
#include "linux/guard/share_tree.h"

namespace airlock::guard {

struct GuardOptions {
    MappedDirectory share;
    std::optional<MappedDirectory> repository;
    bool isReadOnly = false;
    /// Otherwise only Landlock confines the server.
    bool usesFilter = true;
    /// Besides the system's own, where the server finds its programs and libraries.
    std::vector<std::string> readable;
    int reportDescriptor = -1;
    /// Where the host's changes go, if the share is watched, and the number that they carry.
    int changeDescriptor = -1;
    unsigned shareNumber = 0;
    /// Where to note who changes which file.
    int journalDescriptor = -1;

    /// Relative to the share.
    PathRules rules;
    /// By the host's paths, since a repository's work tree may lie in another share.
    std::vector<PathPattern> masks;

    /// Where the guest mounts a file, and so may have an empty one of its own, protected or not.
    std::vector<std::string> mountPoints;

    bool protectsGit = false;
    std::string home;
    /// What the user's own git config has git run from whichever work tree it is in.
    std::vector<std::string> inEachWorkTree;

    std::vector<std::string> command;

    /// `--guard` and `--hide` take a path in the share. Patterns are by the host's absolute paths.
    /// Throws std::runtime_error with the word that it does not understand.
    static GuardOptions parse(std::span<const std::string> arguments);
};

} // namespace airlock::guard
