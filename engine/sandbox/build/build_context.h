// The files that a build of a Dockerfile gets: those that it copies or mounts, except what is masked or ignored.
//
// The guest can write all of them, so no symlink is followed.
#pragma once

#include "engine/config/config.h"
#include "engine/workspace/path_pattern.h"

#include <functional>
#include <stop_token>

namespace airlock {

class Directory;

/// The paths and patterns in the context that a Dockerfile reads. "." stands for all of it.
std::vector<std::string> contextSourcesOf(const std::string& dockerfile);

class BuildContext {
public:
    ///  `hidden` holds absolute paths that no guest may see, and `masks` their patterns.
    BuildContext(const DockerfileConfig& config, std::filesystem::path project,
                 const std::vector<std::filesystem::path>& hidden, const std::vector<std::string>& masks);

    /// A digest of the Dockerfile and all these files: their names, contents and whether they are executable.
    std::string digest(const std::stop_token& stop) const;
    /// Makes `directory`/Dockerfile, and `directory`/context with the files at their paths in the project.
    void copyTo(const std::filesystem::path& directory) const;

private:
    enum class Verdict { Take, Leave, LookInside };
    Verdict judge(const std::string& path, bool isDirectory) const;
    void readIgnoreFile(const std::string& text);
    using Visit = std::function<void(const Directory& parent, const std::string& name, const std::string& path)>;
    void walk(const Directory& directory, const std::string& prefix, size_t depth, const Visit& visit) const;

    struct IgnoreRule {
        PathPattern pattern;
        /// It starts with "!".
        bool isException;
    };

    std::filesystem::path project;
    std::string context;
    std::string dockerfile;
    bool takesAll = false;
    std::vector<PathPattern> sources;
    std::vector<PathPattern> secret;
    std::vector<IgnoreRule> ignored;
};

} // namespace airlock
