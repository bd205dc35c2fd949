#include "engine/workspace/git_references.h"

#include "engine/workspace/git_settings.h"

#include <algorithm>
#include <fstream>
#include <utility>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// Git's own limit.
constexpr size_t maxIncludeDepth = 10;
constexpr size_t maxConfigFiles = 1000;

constexpr std::string_view commandKeys[] = {"core.fsmonitor",
                                            "core.sshcommand",
                                            "core.editor",
                                            "core.pager",
                                            "core.askpass",
                                            "core.gitproxy",
                                            "core.alternaterefscommand",
                                            "sequence.editor",
                                            "diff.external",
                                            "diff.*.command",
                                            "diff.*.textconv",
                                            "filter.*.clean",
                                            "filter.*.smudge",
                                            "filter.*.process",
                                            "merge.*.driver",
                                            "credential.helper",
                                            "credential.*.helper",
                                            "gpg.program",
                                            "gpg.*.program",
                                            "gpg.*.defaultkeycommand",
                                            "remote.*.uploadpack",
                                            "remote.*.receivepack",
                                            "submodule.*.update",
                                            "pager.*",
                                            "interactive.difffilter",
                                            "hook.*.command",
                                            "trailer.*.cmd",
                                            "trailer.*.command",
                                            "gc.recentobjectshook",
                                            "uploadpack.packobjectshook",
                                            "lfs.*.path",
                                            "lfs.*.clean",
                                            "lfs.*.smudge",
                                            "mergetool.*.cmd",
                                            "difftool.*.cmd"};

/// From githooks(5).
constexpr std::string_view hookNames[] = {"applypatch-msg",       "pre-applypatch",
                                          "post-applypatch",      "pre-commit",
                                          "pre-merge-commit",     "prepare-commit-msg",
                                          "commit-msg",           "post-commit",
                                          "pre-rebase",           "post-checkout",
                                          "post-merge",           "pre-push",
                                          "pre-receive",          "update",
                                          "proc-receive",         "post-receive",
                                          "post-update",          "reference-transaction",
                                          "push-to-checkout",     "pre-auto-gc",
                                          "post-rewrite",         "sendemail-validate",
                                          "post-index-change",    "p4-changelist",
                                          "p4-pre-submit",        "p4-post-changelist",
                                          "p4-prepare-changelist"};

void replaceAll(std::string& text, std::string_view old, std::string_view replacement) {
    for (size_t at = 0; (at = text.find(old, at)) != text.npos; at += replacement.size())
        text.replace(at, old.size(), replacement);
}

/// Splits a command into words, roughly as a shell does.
std::vector<std::string> wordsOfCommand(std::string_view command) {
    std::vector<std::string> words(1);
    char quote = 0;
    for (const char character : command) {
        if (quote == 0 ? character == '"' || character == '\'' : character == quote) {
            quote = quote == 0 ? character : '\0';
        } else if (quote != 0 || !std::string_view(" \t\n;|&()<>=!").contains(character)) {
            words.back() += character;
        } else if (!words.back().empty()) {
            words.emplace_back();
        }
    }
    return words;
}

bool isRelativeSetting(std::string_view typed) {
    return !typed.starts_with('/') && !typed.starts_with('~') && !typed.starts_with("%(prefix)");
}

bool isAtOrBelow(const fs::path& path, const fs::path& directory) {
    return std::ranges::mismatch(directory, path).in1 == directory.end();
}

std::string firstLineAfter(const std::string& text, std::string_view prefix) {
    return text.starts_with(prefix) ? text.substr(prefix.size(), text.find_last_not_of("\r\n") + 1 - prefix.size())
                                    : "";
}

} // namespace

void GitReferences::fail(const Path& file, const std::string& reason) {
    if (error.empty()) error = file.string() + ": " + reason;
}

fs::path GitReferences::follow(const Path& path, std::set<Path>& symlinks) const {
    auto resolved = resolveSymlinks(path, locate);
    symlinks.insert(resolved.symlinks.begin(), resolved.symlinks.end());
    return resolved.target.empty() ? resolved.symlinks.back() : resolved.target;
}

fs::path GitReferences::expand(const std::string& typed, const Path& base) const {
    if (!typed.starts_with('~')) return base / typed;
    // ~NAME is assumed to be next to this user's home, since the guard has no user database.
    const auto slash = std::min(typed.find('/'), typed.size());
    return (slash == 1 ? home : home.parent_path() / typed.substr(1, slash - 1)).string() + typed.substr(slash);
}

std::optional<std::string> GitReferences::read(const Path& file, bool isRequired) {
    std::error_code missing;
    const auto path = local(file);
    const auto size = file_size(path, missing); // which also fails for a FIFO
    if (missing) return std::nullopt;
    if (size > maxGitConfigBytes) {
        if (isRequired) fail(file, "it is larger than 1 MB");
        return std::nullopt;
    }
    std::string text(size, '\0');
    std::ifstream stream(path, std::ios::binary);
    text.resize(stream.read(text.data(), static_cast<std::streamsize>(size)).gcount());
    return text;
}

void GitReferences::readConfig(const Path& file, std::vector<Path> includers, bool isCertain) {
    const auto real = follow(file, settings);
    if (real != file || !includers.empty()) settings.insert(real);
    if (std::ranges::contains(includers, real)) {
        if (isCertain) fail(real, "its includes form a cycle");
        return;
    }
    if (includers.size() > maxIncludeDepth) return fail(file, "includes are nested more than 10 deep");
    if (!configsRead.insert(file.lexically_normal()).second) return;
    if (configsRead.size() > maxConfigFiles) return fail(file, "more than 1000 files are included");

    const auto config = GitConfigText::parse(read(real, true).value_or(""));
    if (!config.error.empty() && isCertain) fail(real, config.error);
    includers.push_back(real);
    for (const auto& entry : config.entries) {
        const auto& key = entry.key;
        const auto value = entry.value.value_or("");
        if (value.empty()) continue;
        if (key == "include.path" || gitKeyMatches(key, "includeif.*.path")) {
            readConfig(expand(value, file.parent_path()), includers, isCertain && key == "include.path");
        } else if (key == "core.hookspath" || key == "init.templatedir") {
            named.push_back({Program::Kind::HookDirectory, withoutOptionalPrefix(value)});
        } else if (key == "core.worktree") {
            workTreeSettings.push_back(value);
        } else if (gitKeyMatches(key, "mergetool.*.path") || gitKeyMatches(key, "difftool.*.path")) {
            if (value.contains('/')) named.push_back({Program::Kind::Command, value}); // a path, not a shell command
        } else if (std::ranges::any_of(commandKeys, [&](auto form) { return gitKeyMatches(key, form); })) {
            addCommand(withoutOptionalPrefix(value));
        }
    }
}

void GitReferences::addCommand(std::string command) {
    for (const char* top : {"$(git rev-parse --show-toplevel)", "`git rev-parse --show-toplevel`", "$PWD", "${PWD}"})
        replaceAll(command, top, ".");
    for (const char* variable : {"$HOME", "${HOME}"}) replaceAll(command, variable, "~");
    bool isFirst = true;
    for (auto& word : wordsOfCommand(command)) {
        const bool isProgram = std::exchange(isFirst, false);
        // A program's name without a slash is looked up in PATH.
        if (word.empty() || word.starts_with('-') || (isProgram && !word.contains('/'))) continue;
        // A script that is missing from one work tree is protected there too, so that the guest cannot create it.
        const bool isPath =
            isProgram || (word.find_first_of("/.") != word.npos && word.find_first_of("%$*\\") == word.npos);
        named.push_back({isPath ? Program::Kind::Command : Program::Kind::Argument, std::move(word)});
    }
}

void GitReferences::addHooksIn(const Path& directory) {
    hookDirectories.insert(directory);
    std::error_code ignored;
    for (fs::directory_iterator entry(local(directory), ignored); entry != end(entry); entry.increment(ignored)) {
        const auto hook = directory / entry->path().filename();
        if (hook.extension() == ".sample") continue;
        hasHooks = true;
        if (entry->is_symlink(ignored)) programs.insert(follow(hook, programs));
    }
}

void GitReferences::addProgram(const Program& program, const Path& base) {
    const bool isRelative = isRelativeSetting(program.path);
    if (isRelative && program.kind != Program::Kind::Argument) inEachWorkTree.insert(program.path);
    if (isRelative && base.empty()) return;
    std::set<Path> found;
    const auto target = follow(expand(program.path, base), found);
    std::error_code ignored;
    const auto status = fs::status(local(target), ignored);
    if (program.kind == Program::Kind::HookDirectory && !base.empty() && isAtOrBelow(base, target)) {
        for (const auto name : hookNames) found.insert(follow(target / name, found));
    } else if (program.kind == Program::Kind::HookDirectory) {
        // Each hook that husky generates runs the script with the same name in the parent directory.
        const bool isHusky = target.filename() == "_" && !isAtOrBelow(base, target.parent_path());
        if (isHusky) addHooksIn(target.parent_path());
        // They also put the project's packages first on PATH.
        for (const char* name : {"sh", "git"}) {
            if (isHusky && !base.empty()) found.insert(follow(base / "node_modules/.bin" / name, found));
        }
        found.insert(isHusky ? target.parent_path() : target);
        addHooksIn(target);
    } else if (program.kind == Program::Kind::Command ? !is_directory(status) : is_regular_file(status)) {
        found.insert(target);
    } else {
        return;
    }
    programs.merge(found);
}

void GitReferences::addConfig(const Path& file) {
    settings.insert(follow(file, settings));
    readConfig(file, {}, true);
    for (const auto& program : named) addProgram(program, {});
    hasHooks = false; // a user's own hooks do not say that a repository has a hook manager
}

void GitReferences::addWorkTree(const Path& workTree) {
    const auto entry = follow(workTree / ".git", routes);
    const auto pointer = firstLineAfter(read(entry, false).value_or(""), "gitdir: ");
    // The guard recognises a gitfile only by the name .git, so a symlink's target needs its own protection.
    if (!pointer.empty() && entry.filename() != ".git") settings.insert(entry);
    addRepository(pointer.empty() ? entry : follow(workTree / pointer, routes), workTree);
}

void GitReferences::addRepository(const Path& directory, const std::optional<Path>& workTree) {
    gitDirectory = directory;
    // `git worktree add` points to the directory before it has written `commondir`.
    const auto common = firstLineAfter(
        read(directory / "commondir", false).value_or(directory.parent_path().filename() == "worktrees" ? "../.." : ""),
        "");
    commonDirectory = follow(directory / common, routes);
    routes.insert({gitDirectory, commonDirectory});

    readConfig(commonDirectory / "config", {}, true);
    readConfig(gitDirectory / "config.worktree", {}, true);
    const auto hooks = follow(commonDirectory / "hooks", programs);
    if (hooks != commonDirectory / "hooks") programs.insert(hooks);
    addHooksIn(hooks);

    // Hooks run in the git directory when the repository is bare or is pushed to.
    std::vector<Path> bases{gitDirectory};
    if (workTree) bases.push_back(*workTree);
    for (const auto& typed : std::exchange(workTreeSettings, {})) {
        routes.insert(bases.emplace_back(follow(gitDirectory / typed, routes)));
    }
    for (const auto& base : bases) {
        for (const auto& program : named) addProgram(program, base);
    }
}

} // namespace airlock
