#include "linux/guard/rewrites.h"

#include "engine/workspace/shell_word.h"

#include <algorithm>

namespace airlock::guard {
namespace {

/// How long the guest has to write a removed file again.
constexpr std::chrono::seconds rewritePatience{3};

bool mayRewrite(const Protection& protection) {
    return protection.is(GitRole::Hook) || (protection.level == Level::HostRun && protection.role == GitRole::None);
}

} // namespace

bool Rewrites::isCheckingOut(const std::string& path, const Protection& protection) const {
    const auto* workTree = protections.workTreeAround(path);
    if (!workTree || protection.level == Level::Open || protection.level == Level::Hidden ||
        protection.role != GitRole::None)
        return false;
    std::error_code unreadable;
    return exists(tree.locator()(workTree->gitDirectory / "index.lock"), unreadable) &&
           !protections.layout.gitDirectoryAround(path);
}

std::optional<std::string> Rewrites::originalOf(const std::string& path, const Protection& protection) {
    if (const auto status = tree.status(path)) return S_ISREG(status->st_mode) ? std::optional(path) : std::nullopt;
    const auto* workTree = protections.workTreeAround(path);
    if (!mayRewrite(protection) || !workTree || workTree->gitDirectory == workTree->commonDirectory)
        return std::nullopt;
    const auto common = workTree->commonDirectory;
    const auto relative = *pathBelow(path, workTree->directory);
    // If the project is itself a linked worktree, it is used instead of the main work tree.
    const auto main = tree.pathOf(common.parent_path()).value_or("");
    const auto* other = protections.workTreeAt(main);
    if (!other || other->commonDirectory != common) return std::nullopt;
    auto twin = joinPath(main, relative);
    return protections.of(twin).level == Level::HostRun ? std::optional(twin) : std::nullopt;
}

bool Rewrites::keepIfUnchanged(const std::string& path, const Protection& protection, const std::string& content) {
    // For a masked file, the result of the comparison would reveal its content to the guest.
    const auto original = protection.isConcealed() ? std::nullopt : originalOf(path, protection);
    const auto status = original ? tree.status(*original) : std::nullopt;
    if (!status || static_cast<size_t>(status->st_size) != content.size() ||
        tree.read(*original, PrivateFile::maxBytes) != content)
        return false;
    if (original != path) tree.write(path, content, status->st_mode);
    files.drop(path);
    return true;
}

Draft Rewrites::sameContentDraft(const std::string& path, const Protection& protection, bool truncates) {
    const auto original = mayRewrite(protection) ? originalOf(path, protection) : std::nullopt;
    const auto status = original ? tree.status(*original) : std::nullopt;
    if (!status) protection.refuse(path);
    const auto expected = tree.read(*original, PrivateFile::maxBytes).value_or("");
    return {.path = path,
            .file = files.make(path, truncates ? "" : expected, status->st_mode),
            .check =
                [=](const std::string& content, bool isWhole) {
                    if (isWhole ? content != expected : !expected.starts_with(content)) protection.refuse(path);
                },
            .finish =
                [=, this](const auto& content) {
                    files.drop(path);
                    if (content) keepIfUnchanged(path, protection, *content);
                }};
}

Draft Rewrites::create(const std::string& path, const Protection& protection, mode_t mode) {
    Draft draft;
    if (isCheckingOut(path, protection)) {
        draft = {.path = path, .file = files.make(path, "", mode), .finish = [=, this](const auto& content) {
                     if (!content || !keepIfUnchanged(path, protection, *content)) reportCheckout(path, false);
                 }};
    } else if (std::ranges::contains(protections.options.mountPoints, path)) {
        draft = {.path = path, .file = files.make(path, "", mode), .check = [=](const std::string& content, bool) {
                     if (!content.empty()) protection.refuse(path);
                 }};
    } else {
        draft = sameContentDraft(path, protection, true);
    }
    files.place(path, draft.file);
    return draft;
}

Draft Rewrites::open(const std::string& path, const Protection& protection, bool truncates) {
    if (files.find(path) != nullptr) protection.refuse(path);
    return sameContentDraft(path, protection, truncates);
}

void Rewrites::replace(const std::string& path, const Protection& protection, const std::string& content) {
    if (!mayRewrite(protection) || !keepIfUnchanged(path, protection, content)) protection.refuse(path);
}

bool Rewrites::remove(const std::string& path, const Protection& protection) {
    const bool isOfCheckout = isCheckingOut(path, protection);
    // husky removes one of its generated files before it writes it again.
    if (!isOfCheckout && !(mayRewrite(protection) && nameOf(parentOf(path)) == "_")) return false;
    if (protection.isConcealed() || !tree.exists(path)) {
        files.drop(path);
    } else {
        files.place(path, nullptr).isOfCheckout = isOfCheckout;
    }
    return true;
}

bool Rewrites::settleRemovals(bool isCheckoutOver) {
    // The next checkout would mistake a masked file that this checkout left behind for a local change.
    if (isCheckoutOver)
        files.dropWhere([&](const auto& path) { return protections.concealmentOf(path).isConcealed(); });
    bool isWaiting = false;
    files.visitRemovals([&](const std::string& path, PrivateFiles::Entry& entry) {
        if (entry.isReported) return false;
        if (std::chrono::steady_clock::now() < entry.made + rewritePatience &&
            !(entry.isOfCheckout && isCheckoutOver)) {
            isWaiting = true;
            return false;
        }
        entry.isReported = true;
        entry.isOfCheckout ? reportCheckout(path, true) : reporter.refused("delete", path, reasonFor(Level::HostRun));
        return !entry.isOfCheckout;
    });
    return isWaiting;
}

void Rewrites::reportCheckout(const std::string& path, bool isRemoval) {
    const auto* workTree = protections.workTreeAround(path);
    const auto directory = workTree ? workTree->directory : "";
    const auto git = "git -C " + shellWord(tree.hostPathOf(directory));
    const auto file = shellWord(*pathBelow(path, directory));
    reporter.refused("check out", path,
                     isRemoval ? "git removed it only in the sandbox. To finish on the host, run: rm " +
                                     shellWord(tree.hostPathOf(path))
                               : "git changed it only in the sandbox. Review the change on the host with `" + git +
                                     " diff -R -- " + file + "`. To finish, run: " + git + " restore -- " + file);
}

} // namespace airlock::guard
