// A repository with every kind of work in it, and ways to compare its files.
#pragma once

#include "engine/base/json.h"
#include "tests/support/service.h"
#include "tests/vm/repository.h"

#include <random>

namespace airlock::test {

/// Committed: a.txt, b.txt, src/main.c, package.json, .gitignore and airlock.toml. b.txt is modified, staged.txt is
/// staged, notes.txt is untracked, and .env is ignored.
class ReviewProject : public Repository {
public:
    explicit ReviewProject(const std::string& config = "");

    /// A line for each path, with its type, its mode and a digest of its content. Without airlock's state, and without
    /// git's objects, of which an undo leaves the new ones.
    std::string fingerprint(bool withGit = true, const std::filesystem::path& directory = "") const;
    /// The refs, HEAD, the index and the status, as the host's git sees them.
    std::string gitState() const;

    /// Runs airlock, and returns what it printed. A failure throws.
    std::string succeeds(std::vector<std::string> arguments) const;
    /// `airlock start`, with its messages.
    Outcome runLoudly(const std::string& script, std::vector<std::string> options = {}) const;
    void inTask(const std::string& task, const std::string& script) const;
    /// A line such as "modified a.txt sandbox" for each file of `airlock changes --json`, with its flag if it has one.
    std::string changes(std::vector<std::string> options = {}) const;
    QJsonArray checkpoints() const;
    std::filesystem::path store() const;
    std::filesystem::path copyOf(const std::string& task) const;
    void setCheckpoints(const std::string& settings) const;
};

/// A shell script that makes `count` random changes. It needs no more than BusyBox.
std::string randomChanges(std::mt19937& dice, int count);

} // namespace airlock::test
