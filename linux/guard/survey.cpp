#include "linux/guard/survey.h"

#include "linux/guard/git_layout.h"
#include "linux/guard/refusal.h"
#include "linux/guard/repository.h"

#include <algorithm>
#include <dirent.h>

namespace airlock::guard {
namespace {

std::chrono::nanoseconds threadTime() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

class Surveyor {
public:
    Surveyor(const ShareTree& tree, const GuardOptions& options) : tree(tree), options(options), rules(options.rules) {}

    Survey take() {
        if (options.protectsGit) visitDirectories([this](auto& path, auto& entries) { findRepository(path, entries); });
        if (options.isReadOnly) std::erase_if(rules.rules, [](auto& rule) { return rule.level < Level::Masked; });
        visitDirectories([this](auto&, auto& entries) { findOtherNames(entries); });
        if (!survey.symlinkRules.empty()) {
            rules.rules = survey.symlinkRules;
            visitDirectories([this](auto&, auto& entries) { findOtherNames(entries); });
        }
        return std::move(survey);
    }

private:
    /// The visitor removes the entries that are not to be entered.
    void visitDirectories(const std::function<void(const std::string&, std::vector<TreeEntry>&)>& visit) const {
        for (std::vector<std::string> pending{""}; !pending.empty();) {
            const auto directory = std::move(pending.back());
            pending.pop_back();
            try {
                auto entries = tree.list(directory);
                visit(directory, entries);
                for (auto& entry : entries) {
                    if (entry.type == DT_DIR) pending.push_back(std::move(entry.path));
                }
            } catch (const Refusal&) {
                continue; // the guest is refused there too
            }
        }
    }

    void findRepository(const std::string& directory, std::vector<TreeEntry>& entries) {
        const auto has = [&](const char* name) {
            return std::ranges::any_of(entries, [&](const TreeEntry& entry) { return nameOf(entry.path) == name; });
        };
        if (has(".git")) {
            survey.workTrees.push_back(directory);
            noteLinks(joinPath(directory, ".git"));
            addRulesOf(directory, true);
        }
        if (isNamedDotGit(directory) || GitLayout::isRecognised(has)) {
            survey.gitDirectories.push_back(directory);
            for (const char* name : {"config", "config.worktree", "commondir"}) noteLinks(joinPath(directory, name));
            for (const auto& hook : tree.list(joinPath(directory, "hooks"))) {
                if (!hook.path.ends_with(".sample")) noteLinks(hook.path);
            }
            addRulesOf(directory, false);
            std::erase_if(entries, [](const TreeEntry& entry) { return holdsOnlyGitData(nameOf(entry.path)); });
        }
        std::erase_if(entries, [&](const TreeEntry& entry) {
            return entry.type != DT_DIR || options.rules.find(entry.path, Level::Hidden).isConcealed();
        });
    }

    void addRulesOf(const std::string& directory, bool isWorkTree) {
        for (auto& rule : Repository::examine(tree, options, directory, isWorkTree).rules)
            rules.rules.push_back(std::move(rule));
    }

    void findOtherNames(std::vector<TreeEntry>& entries) {
        std::erase_if(entries, [&](const TreeEntry& entry) {
            const auto verdict = rules.find(entry.path);
            if (verdict.level == Level::Hidden) return true;
            if (entry.type == DT_REG && verdict.level != Level::Open) noteLinks(entry.path);
            if (entry.type == DT_LNK && verdict.below != Level::Open) followSymlink(entry.path);
            return verdict.below == Level::Open;
        });
    }

    void noteLinks(const std::string& path) {
        const auto status = tree.status(path);
        if (!status || !S_ISREG(status->st_mode) || status->st_nlink < 2) return;
        survey.hardLinked.emplace(InodeId{status->st_dev, status->st_ino}, path);
    }

    void followSymlink(const std::string& path) {
        const auto resolved = resolveSymlinks(tree.hostPathOf(path), tree.locator());
        const auto target = tree.pathOf(resolved.target);
        if (!target || target->empty()) return;
        const size_t before = survey.symlinkRules.size();
        for (const auto& [level, pattern] : rules.rules) {
            using enum PathPattern::Match;
            const auto match = pattern.match(path);
            // A symlink in a masked node_modules must not mask the package that it points to.
            if (match == At || (match == Below && level == Level::HostRun))
                survey.symlinkRules.push_back({level, PathPattern::literal(*target)});
            if (match != Above || pattern.spansDirectories()) continue;
            for (const auto& rest : pattern.below(path)) survey.symlinkRules.push_back({level, rest.within(*target)});
        }
        if (survey.symlinkRules.size() == before) return;
        survey.symlinks.insert(path);
        for (const auto& symlink : resolved.symlinks) {
            if (const auto hop = tree.pathOf(symlink); hop && hop != path)
                survey.symlinkRules.push_back({Level::Protected, PathPattern::literal(*hop)});
        }
    }

    const ShareTree& tree;
    const GuardOptions& options;
    PathRules rules;
    Survey survey;
};

} // namespace

Survey Survey::take(const ShareTree& tree, const GuardOptions& options) {
    const auto began = threadTime();
    auto survey = Surveyor(tree, options).take();
    survey.duration = threadTime() - began;
    return survey;
}

} // namespace airlock::guard
