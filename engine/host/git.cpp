#include "engine/host/git.h"

#include "engine/base/child_process.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/pinned_file.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <ranges>

namespace airlock {
namespace {

constexpr size_t maxGitFileBytes = 1 << 20;
/// An included file may be a FIFO that the guest made.
constexpr std::chrono::seconds maxGitTime{5};

void addIgnoreLine(const std::filesystem::path& path, const std::string& pattern) {
    const PinnedFile file(path);
    auto text = file.read(maxGitFileBytes).value_or("");
    for (const auto range : std::views::split(text, '\n')) {
        std::string_view line(range);
        if (line.ends_with('\r')) line.remove_suffix(1);
        if (line == pattern) return;
    }
    const std::string lineBreak = text.contains("\r\n") ? "\r\n" : "\n";
    if (!text.empty() && !text.ends_with('\n')) text += lineBreak;
    file.write(text + pattern + lineBreak);
}

} // namespace

std::optional<std::filesystem::path> gitPointerIn(const std::filesystem::path& file, std::string_view prefix) {
    std::error_code ignored;
    if (!is_regular_file(file, ignored)) return std::nullopt;
    const auto text = readFile(file, maxGitFileBytes).value_or("");
    if (!text.starts_with(prefix)) return std::nullopt;
    return std::filesystem::weakly_canonical(
        file.parent_path() / text.substr(prefix.size(), text.find_first_of("\r\n") - prefix.size()), ignored);
}

std::optional<std::filesystem::path> outerRepositoryOf(const std::filesystem::path& workTree) {
    const auto own = gitPointerIn(workTree / ".git", "gitdir: ");
    if (!own) return std::nullopt;
    auto repository = gitPointerIn(*own / "commondir", "").value_or(*own);
    if (!repository.has_filename()) repository = repository.parent_path();
    std::error_code ignored;
    const bool isRepository =
        is_regular_file(repository / "HEAD", ignored) && is_directory(repository / "objects", ignored);
    return isRepository && isWithin(*own, repository) && !isWithin(repository, workTree) ? std::optional(repository)
                                                                                         : std::nullopt;
}

std::optional<std::filesystem::path> findWorkTree(const std::filesystem::path& directory) {
    for (auto candidate = directory; candidate.has_relative_path(); candidate = candidate.parent_path()) {
        std::error_code ignored;
        if (exists(candidate / ".git", ignored)) return candidate;
    }
    return std::nullopt;
}

std::vector<GitSetting> readGitSettings(const std::string& keyPattern, const std::filesystem::path& directory,
                                        const Environment& environment) {
    const auto git = findProgram("git", environment.get("PATH").value_or(""));
    if (!git) return {};
    const auto result = runCommandWithin(
        {{*git, "config", "--null", "--get-regexp", keyPattern}, environment.assignments(), {}, directory}, maxGitTime);
    if (!result || result->code != 0) return {};
    std::vector<GitSetting> settings;
    for (const auto range : std::views::split(result->output, '\0')) {
        const std::string_view entry(range);
        if (const auto end = entry.find('\n'); end != entry.npos)
            settings.push_back({std::string(entry.substr(0, end)), std::string(entry.substr(end + 1))});
        else if (!entry.empty()) // a key without a value
            settings.push_back({std::string(entry), "true"});
    }
    return settings;
}

std::optional<bool> isTrackedByGit(const std::string& name, const std::filesystem::path& directory,
                                   Environment environment) {
    const auto git = findProgram("git", environment.get("PATH").value_or(""));
    if (!git || !findWorkTree(directory)) return false;
    // The repository is not trusted. Expanding a sparse index could fetch, through a command that its config names.
    environment.variables["GIT_NO_LAZY_FETCH"] = "1";
    environment.variables["GIT_ALLOW_PROTOCOL"] = "none";
    const auto result = runCommandWithin({{*git, "-c", "core.fsmonitor=false", "-c", "core.hooksPath=/dev/null",
                                           "ls-files", "--error-unmatch", "--", name},
                                          environment.assignments(),
                                          {},
                                          directory},
                                         maxGitTime);
    if (!result || (result->code != 0 && result->code != 1)) return std::nullopt;
    return result->code == 0;
}

void addToGitignore(const std::filesystem::path& directory, const std::string& pattern) {
    std::error_code ignored;
    // Git does not read a .gitignore that is a symlink.
    if (is_symlink(directory / ".gitignore", ignored)) return addToGitExcludes(directory, pattern);
    addIgnoreLine(directory / ".gitignore", pattern);
}

void addToGitExcludes(const std::filesystem::path& directory, const std::string& pattern) {
    const auto workTree = findWorkTree(directory);
    if (!workTree) return;
    const auto own = gitPointerIn(*workTree / ".git", "gitdir: ").value_or(realPath(*workTree) / ".git");
    const auto repository = gitPointerIn(own / "commondir", "").value_or(own);
    const auto file = repository / "info/exclude";
    std::error_code ignored;
    // The guest can write here, so a symlink could lead to any of the user's files.
    if (!exists(repository / "HEAD", ignored) || realPath(file) != file || is_symlink(file, ignored)) return;
    makeDirectories(file.parent_path());
    addIgnoreLine(file, pattern);
}

} // namespace airlock
