#include "engine/snapshot/flags.h"

#include "engine/base/directory.h"
#include "engine/base/json.h"
#include "engine/snapshot/ignore_rules.h"

#include <deque>
#include <ranges>

namespace airlock::snapshot {
namespace {

/// As many as Linux follows.
constexpr int maxSymlinkHops = 40;

/// Invalid JSON is compared as a whole, since another parser may accept it.
QJsonValue scriptsIn(std::string text) {
    if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
    const auto document = QJsonDocument::fromJson(QByteArray::fromStdString(text.empty() ? "{}" : text));
    return document.isObject() ? QJsonValue(document["scripts"].toObject()) : qt(text);
}

} // namespace

Flagger::Flagger(const SnapshotRequest& request, Content content, Lookup lookUp)
    : project(request.project), content(std::move(content)), lookUp(std::move(lookUp)),
      protectedPaths(parsePatterns(request.protectedPaths)),
      workflows(parsePatterns({".github/workflows", ".github/actions", ".gitlab-ci.yml", ".gitlab/ci", ".circleci",
                               ".buildkite", ".forgejo/workflows", ".gitea/workflows", ".travis.yml", ".drone.yml",
                               ".woodpecker*", "azure-pipelines.y*ml", "bitbucket-pipelines.yml", "**/Jenkinsfile"})),
      buildFiles(parsePatterns({"Makefile",      "GNUmakefile",       "*.mk",           "justfile",     ".justfile",
                                "Taskfile.y*ml", "Rakefile",          "CMakeLists.txt", "*.cmake",      "meson.build",
                                "setup.py",      "noxfile.py",        "tox.ini",        "build.rs",     "*.gradle",
                                "*.gradle.kts",  "pom.xml",           "Dockerfile*",    "*.dockerfile", "Containerfile",
                                "*compose.y*ml", "devcontainer.json", ".npmrc",         ".yarnrc*",     ".pnpmfile.cjs",
                                "binding.gyp",   ".gitmodules"})) {}

ChangeFlag Flagger::flagOf(const std::string& path, const Entry& before, const Entry& after) const {
    using enum ChangeFlag;
    const auto name = path.substr(path.rfind('/') + 1);
    if (strongestMatch(protectedPaths, path) >= PathPattern::Match::At) return Protected;
    if (!after.isFile()) return None;
    if (after.is(Entry::Kind::Symlink) && leavesProject(path)) return Symlink;
    if (const auto folded = foldCase(name); folded == "package.json" || folded == "composer.json") {
        const auto text = content(after);
        if (!text || scriptsIn(*text) != scriptsIn(content(before).value_or(""))) return PackageScripts;
    }
    if (strongestMatch(workflows, path) >= PathPattern::Match::At) return Workflow;
    if (strongestMatch(buildFiles, name) == PathPattern::Match::At) return BuildFile;
    const auto isExecutable = [](const Entry& entry) {
        return entry.is(Entry::Kind::File) && (entry.mode & 0111) != 0;
    };
    return !isExecutable(after) ? None : isExecutable(before) ? Script : Executable;
}

bool Flagger::leavesProject(const std::string& path) const {
    std::string reached = parentPath(path);
    std::deque<std::string> ahead{path.substr(path.rfind('/') + 1)};
    for (int hops = 0; !ahead.empty();) {
        const auto name = std::move(ahead.front());
        ahead.pop_front();
        if (name == ".." && reached.empty()) return true;
        if (name == "..") reached = parentPath(reached);
        if (name.empty() || name == "." || name == "..") continue;
        const auto entry = lookUp(childPath(reached, name));
        if (!entry.is(Entry::Kind::Symlink)) {
            reached = childPath(reached, name);
            continue;
        }
        auto target = content(entry).value_or("/");
        if (++hops > maxSymlinkHops) return false; // a loop leads nowhere
        if (target.starts_with('/')) {
            if (!(target + "/").starts_with(project + "/")) return true;
            target.erase(0, project.size());
            reached.clear();
        }
        for (auto position = ahead.begin(); const auto part : std::views::split(target, '/'))
            position = std::next(ahead.emplace(position, std::string_view(part)));
    }
    return false;
}

} // namespace airlock::snapshot
