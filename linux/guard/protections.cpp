#include "linux/guard/protections.h"

#include "linux/guard/refusal.h"

#include <algorithm>
#include <ranges>
#include <utility>

namespace airlock::guard {
namespace {

using namespace std::chrono_literals;

/// The first change waits this long for the first survey.
constexpr auto firstSurveyPatience = 10s;
/// The guard waits for a survey that is this quick, so that its view of a small share is always complete.
constexpr auto quickSurvey = 40ms;
/// A change after a pause of this length starts a new burst. A quick survey is repeated before each burst.
constexpr auto burstPause = 100ms;
/// The pause after a survey, as a multiple of its duration.
constexpr int surveyPauseFactor = 40;
/// A burst of changes in one directory shares one check of the repositories above it.
constexpr auto updateLifetime = 10ms;

} // namespace

void Protection::refuse(const std::string& path) const {
    if (role == GitRole::None || level > Level::HostRun) throw Refusal(EROFS, path, reasonFor(level));
    if (role == GitRole::Config)
        throw Refusal(EROFS, path, "the host's git reads it. Change its settings with `git config`");
    if (role == GitRole::ConfigLock) throw Refusal(EROFS, path, "it is a lock file of the host's git");
    if (role == GitRole::Hook || role == GitRole::HookDirectory)
        throw Refusal(EROFS, path, "the host's git would run it. Install hooks on the host");
    throw Refusal(EROFS, path, "it tells the host's git which repository to use");
}

Protections::Protections(const ShareTree& tree, const GuardOptions& options)
    : tree(tree), options(options),
      hasMasks(std::ranges::contains(options.rules.rules, Level::Masked, &PathRule::level)), fixedRules(options.rules),
      gitRules{.exceptions = options.rules.exceptions} {
    if (options.protectsGit && tree.exists(".git/config")) kept = ".git/config";
    if (options.protectsGit && layout.isGitDirectory("")) kept = "config";
    if (options.isReadOnly && !hasMasks) {
        nextSurvey = Clock::time_point::max();
        return;
    }
    startSurvey();
    surveyDeadline = Clock::now() + firstSurveyPatience;
}

void Protections::startSurvey() {
    pendingSurvey = std::async(std::launch::async, [this] { return Survey::take(tree, options); });
    surveyDeadline = Clock::now() + (lastSurveyDuration < quickSurvey ? 5 * quickSurvey : 0s);
}

void Protections::updateSurvey() {
    if (!pendingSurvey.valid() && Clock::now() >= nextSurvey) startSurvey();
    if (!pendingSurvey.valid() || pendingSurvey.wait_until(surveyDeadline) != std::future_status::ready) return;
    auto survey = pendingSurvey.get();
    lastSurveyDuration = survey.duration;
    nextSurvey = Clock::now() + surveyPauseFactor * survey.duration;

    // Earlier results are kept, since the guest may have hidden something from this survey.
    for (auto& rule : survey.symlinkRules) {
        if (!std::ranges::contains(fixedRules.rules, rule)) fixedRules.rules.push_back(std::move(rule));
    }
    hardLinked.merge(survey.hardLinked);
    symlinks.merge(survey.symlinks);
    for (auto& directory : survey.workTrees) expected.emplace(std::move(directory), true);
    for (auto& directory : survey.gitDirectories) expected.emplace(std::move(directory), false);
    for (const auto& [key, repository] : repositories) expected.insert(key);
}

void Protections::refresh(const Key& key) {
    const auto& [directory, isWorkTree] = key;
    const auto known = repositories.find(key);
    if (!(isWorkTree ? tree.exists(joinPath(directory, ".git"))
                     : tree.isDirectory(directory) && layout.isGitDirectory(directory))) {
        if (repositories.erase(key) > 0) isCombined = false;
    } else if (known == repositories.end() || !known->second.isCurrent()) {
        repositories.insert_or_assign(key, Repository::examine(tree, options, directory, isWorkTree));
        isCombined = false;
    }
}

void Protections::combine() {
    for (const auto& key : std::exchange(expected, {})) {
        try {
            refresh(key);
        } catch (const Refusal&) {
            continue; // it is unreadable for now, and keeps its previous rules
        }
    }
    if (std::exchange(isCombined, true)) return;
    gitRules.rules.clear();
    routes.clear();
    for (const auto& [key, repository] : repositories) {
        gitRules.rules.insert(gitRules.rules.end(), repository.rules.begin(), repository.rules.end());
        for (const auto& route : repository.routes) {
            if (const auto path = tree.pathOf(route)) routes.insert(foldCase(*path) + "/");
        }
    }
}

void Protections::refreshAll() {
    for (const auto& [key, repository] : repositories) expected.insert(key);
    combine();
}

void Protections::update(const std::string& path) {
    const bool startsBurst = Clock::now() > std::exchange(lastChange, Clock::now()) + burstPause;
    if (startsBurst && lastSurveyDuration < quickSurvey && !options.isReadOnly) {
        if (pendingSurvey.valid()) updateSurvey(); // this survey began before the pause
        nextSurvey = {};
    }
    updateSurvey();
    if (!options.protectsGit) return;
    if (const auto parent = parentOf(path); parent != lastDirectory || Clock::now() > lastUpdate + updateLifetime) {
        for (auto directory = path; !directory.empty();) refresh({directory = parentOf(directory), true});
        lastDirectory = parent;
        lastUpdate = Clock::now();
    }
    combine();
}

Protection Protections::of(const std::string& path, const GitLayout& assumed) {
    Protection protection{fixedRules.find(path)};
    if (!options.protectsGit) return protection;
    static_cast<GitPlace&>(protection) = assumed.placeOf(path);
    auto verdict = gitRules.find(path);
    if (verdict.level > protection.level) {
        refreshAll(); // the repository may be gone
        verdict = gitRules.find(path);
    }
    protection.add(verdict);
    return protection;
}

PathVerdict Protections::concealmentOf(const std::string& path) {
    if (hasMasks) updateSurvey();
    return fixedRules.find(path, Level::Masked);
}

std::vector<PathPattern> Protections::maskedThroughSymlinks(const std::string& directory) const {
    std::vector<PathPattern> patterns;
    for (const auto& [level, pattern] : std::span(fixedRules.rules).subspan(options.rules.rules.size())) {
        if (level == Level::Masked) std::ranges::move(pattern.below(directory), std::back_inserter(patterns));
    }
    return patterns;
}

bool Protections::isOnGitRoute(const std::string& path) {
    const auto isOnRoute = [this, prefix = foldCase(path) + "/"] {
        const auto next = routes.lower_bound(prefix);
        return next != routes.end() && next->starts_with(prefix);
    };
    if (!isOnRoute()) return false;
    refreshAll();
    return isOnRoute();
}

void Protections::checkSpecialFile(const std::string& path, const GitLayout& assumed) {
    if (gitRules.find(path).isOnTheWay) refreshAll();
    const auto protection = of(path, assumed);
    if (!protection.isOpen()) protection.refuse(path);
    if (protection.isOnTheWay || isOnGitRoute(path))
        throw Refusal(EROFS, path, "a symlink there would redirect the host away from the protected files");
    if (options.protectsGit && assumed.gitDirectoryAround(path))
        throw Refusal(EROFS, path, "the host's git would write through a symlink in a git directory");
}

std::vector<std::string> Protections::namesOf(const struct stat& file) const {
    std::vector<std::string> names;
    const InodeId id{file.st_dev, file.st_ino};
    for (auto known = hardLinked.lower_bound({id, ""}); known != hardLinked.end() && known->first == id; ++known) {
        if (const auto now = tree.status(known->second); now && InodeId{now->st_dev, now->st_ino} == id)
            names.push_back(known->second);
    }
    return names;
}

void Protections::findLinkedHooksAround(const std::string& path) {
    const auto* workTree = workTreeAround(path);
    const auto hooks = workTree ? tree.pathOf(workTree->commonDirectory / "hooks") : std::nullopt;
    for (const auto& hook : hooks ? tree.list(*hooks) : std::vector<TreeEntry>()) {
        const auto status = hook.path.ends_with(".sample") ? std::nullopt : tree.status(hook.path);
        if (status && status->st_nlink > 1) hardLinked.emplace(InodeId{status->st_dev, status->st_ino}, hook.path);
    }
}

bool Protections::holdsLinks(const std::string& directory) const {
    const auto liesInIt = [&](const std::string& path) { return pathBelow(path, directory).has_value(); };
    return std::ranges::any_of(symlinks, liesInIt) || std::ranges::any_of(hardLinked | std::views::values, liesInIt);
}

void Protections::expectMove(const Move& move) {
    auto moved = hardLinked;
    for (const auto& [id, path] : hardLinked) moved.emplace(id, move.after(path));
    hardLinked = std::move(moved);
}

bool Protections::isProtectedOnlyBy(const std::string& path,
                                    const std::function<bool(const Repository&)>& isOwner) const {
    return fixedRules.find(path).level == Level::Open &&
           std::ranges::all_of(repositories | std::views::values, [&](const auto& repository) {
               return isOwner(repository) || PathRules{repository.rules}.find(path).level == Level::Open;
           });
}

const Repository* Protections::workTreeAt(const std::string& directory) const {
    const auto found = repositories.find({directory, true});
    return found == repositories.end() ? nullptr : &found->second;
}

const Repository* Protections::workTreeAround(std::string path) const {
    while (!path.empty()) {
        if (const auto* found = workTreeAt(path = parentOf(path))) return found;
    }
    return nullptr;
}

} // namespace airlock::guard
