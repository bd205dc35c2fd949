#include "linux/guard/file_guard.h"

#include "linux/guard/placement.h"

#include <cstdio>
#include <fcntl.h>

namespace airlock::guard {
namespace {

void refuseSetId(const std::string& path, mode_t mode) {
    if ((mode & (S_ISUID | S_ISGID)) != 0)
        throw Refusal(EPERM, path, "a setuid or setgid file would let other users on the host run it as you");
}

/// `git init` creates and removes this symlink to test whether the file system supports symlinks.
bool isSymlinkProbe(const std::string& path, std::string_view target) {
    return target == "testing" && nameOf(path).size() == 7 && nameOf(path).starts_with('t');
}

} // namespace

FileGuard::FileGuard(const ShareTree& tree, const GuardOptions& options, Reporter& reporter)
    : files(tree), tree(tree), options(options), reporter(reporter), protections(tree, options),
      git(protections, files, reporter), rewrites(protections, files, reporter) {}

std::shared_ptr<PrivateFile> FileGuard::lookUp(const std::string& path) {
    if (const auto* entry = files.find(path)) {
        if (!entry->file) throw Refusal(ENOENT);
        return entry->file;
    }
    const auto verdict = protections.concealmentOf(path);
    if (!verdict.isConcealed()) return git.viewOf(path);
    const auto status = tree.status(path);
    if (!status) throw Refusal(ENOENT);
    if (S_ISDIR(status->st_mode) && verdict.isExact) return nullptr;
    if (!options.isReadOnly) protections.update(path);
    const bool isCheckingOut = rewrites.isCheckingOut(path, protections.of(path));
    // git aborts a checkout partway if it cannot enter the directory of a file that it writes.
    if (S_ISDIR(status->st_mode) && isCheckingOut) return nullptr;
    throw Refusal(ENOENT, path, isCheckingOut ? "" : reasonFor(verdict.level));
}

bool FileGuard::filtersListingOf(const std::string& directory) {
    const auto verdict = protections.concealmentOf(directory);
    return directory.empty() || verdict.isConcealed() || verdict.below != Level::Open || files.hasRemovalsIn(directory);
}

bool FileGuard::shows(const std::string& path, bool isDirectory) {
    if (const auto* entry = files.find(path)) return entry->file && !protections.concealmentOf(path).isConcealed();
    const auto verdict = protections.concealmentOf(path);
    // `git clean` would fail on the state directory, which it cannot remove.
    return !verdict.isConcealed() || (verdict.isExact && isDirectory && path != ".airlock");
}

bool FileGuard::existsForGuest(const std::string& path) {
    if (const auto* entry = files.find(path)) return entry->file != nullptr;
    return !protections.concealmentOf(path).isConcealed() && tree.exists(path);
}

void FileGuard::checkOtherNames(const OpenFile& file, Level weakest) {
    if (!S_ISREG(file.status.st_mode) || file.status.st_nlink < (file.isUnlinked ? 1 : 2)) return;
    if (weakest < Level::Masked) protections.findLinkedHooksAround(file.path);
    for (const auto& other : protections.namesOf(file.status)) {
        if (weakest >= Level::Masked ? !protections.concealmentOf(other).isConcealed() : protections.of(other).isOpen())
            continue;
        throw Refusal(weakest >= Level::Masked ? EACCES : EROFS, file.path,
                      "it is a hard link to " + other + ", which is protected or masked");
    }
}

void FileGuard::read(const OpenFile& file) {
    if (S_ISDIR(file.status.st_mode)) return; // its listing is filtered
    if (!file.isPrivate) {
        if (const auto verdict = protections.concealmentOf(file.path); verdict.isConcealed())
            throw Refusal(EACCES, file.path, reasonFor(verdict.level));
        checkOtherNames(file, Level::Masked);
    }
    if (options.protectsGit && S_ISREG(file.status.st_mode) && nameOf(file.path).starts_with("config") &&
        static_cast<size_t>(file.status.st_size) <= maxGitConfigBytes &&
        protections.layout.placeOf(file.path).role == GitRole::Config) {
        const kj::AutoCloseFd same(open(file.handle.c_str(), O_RDONLY | O_CLOEXEC));
        if (same.get() >= 0) git.noteConfigRead(file.path, same);
    }
}

Protection FileGuard::prepareChange(const std::string& path) {
    if (options.isReadOnly) throw Refusal(EROFS, path, "it is mounted read-only");
    protections.update(path);
    noteRepositoryOf(path);
    return protections.of(path);
}

void FileGuard::noteRepositoryOf(const std::string& path) {
    const auto directory = foldCase(nameOf(parentOf(path)));
    if (options.protectsGit && (directory == "rebase-merge" || directory == "sequencer") &&
        protections.layout.isGitDirectory(parentOf(parentOf(path))))
        reporter.touchedRepository(parentOf(parentOf(path)));
}

void FileGuard::checkOrdinaryEntry(const std::string& path, const Protection& protection) {
    if (!protection.isOpen()) protection.refuse(path);
    if (const auto completed = checkNewEntry(protections, path)) reporter.touchedRepository(*completed);
}

Draft FileGuard::gitDraft(const std::string& path, std::string_view content, mode_t mode) {
    // Each step checks the path again, since the guest can rename directories while it has the file open.
    return {.path = path,
            .file = files.make(path, content, mode),
            .check = [=, this](const auto& text, bool isWhole) { git.check(path, prepareChange(path), text, isWhole); },
            .finish =
                [=, this](const auto& text) {
                    files.drop(path);
                    if (text) git.save(path, prepareChange(path), *text, mode);
                }};
}

bool FileGuard::mayWrite(const OpenFile& file) {
    return !options.isReadOnly && S_ISREG(file.status.st_mode) && protections.of(file.path).isOpen();
}

std::optional<Draft> FileGuard::write(const OpenFile& file, bool truncates) {
    const auto& path = file.path;
    const auto protection = prepareChange(path);
    if (protection.isOpen()) {
        if (file.isPrivate) throw Refusal(ESTALE);
        checkOtherNames(file, Level::HostRun);
        return std::nullopt;
    }
    if (const auto* lock = files.find(path); lock && lock->file && protection.is(GitRole::ConfigLock)) {
        Draft draft{.path = path, .file = lock->file};
        if (truncates) draft.resize(0);
        return draft;
    }
    // A config that is written in place could be left half written.
    if (protection.role == GitRole::Config || !git.canSave(path, protection))
        return rewrites.open(path, protection, truncates);
    return gitDraft(path, truncates ? "" : tree.read(path, maxGitConfigBytes).value_or(""), file.status.st_mode);
}

std::optional<Draft> FileGuard::create(const std::string& path, mode_t mode) {
    refuseSetId(path, mode);
    const auto protection = prepareChange(path);
    if (path == "HEAD" && options.protectsGit && tree.exists(".git"))
        throw Refusal(EROFS, path, "git could mistake the project itself for a git directory");
    if (protection.isOpen()) {
        checkOrdinaryEntry(path, protection);
        return std::nullopt;
    }
    if (existsForGuest(path)) throw Refusal(EEXIST);

    Draft draft;
    if (protection.level == Level::Open && protection.role == GitRole::ConfigLock) {
        draft = {.path = path, .file = files.make(path, "", mode)};
        git.noteConfigLock(path);
    } else if (git.canSave(path, protection)) {
        if (protection.role == GitRole::CommonDirectory) checkCommonDirectory(protections.layout, path, "../..");
        draft = gitDraft(path, "", mode);
    } else {
        return rewrites.create(path, protection, mode);
    }
    files.place(path, draft.file);
    return draft;
}

void FileGuard::makeDirectory(const std::string& path) {
    const auto protection = prepareChange(path);
    if (protection.is(GitRole::Pointer)) return checkNewRepository(protections, path);
    // An empty directory is harmless, unless it takes the name of a file that the host needs.
    const bool isHarmless =
        protection.role == GitRole::None
            ? protection.level <= Level::HostRun || (protection.level == Level::Masked && protection.isExact) ||
                  rewrites.isCheckingOut(path, protection)
            : protection.is(GitRole::HookDirectory) || (protection.isPending && protection.level == Level::Open);
    checkOrdinaryEntry(path, isHarmless ? Protection() : protection);
}

void FileGuard::makeNode(const std::string& path, mode_t mode) {
    refuseSetId(path, mode);
    if (S_ISCHR(mode) || S_ISBLK(mode)) throw Refusal(EPERM, path, "a device file would be a real one on the host");
    const auto protection = prepareChange(path);
    // git's file system monitor listens on a socket in the git directory.
    if (S_ISFIFO(mode)) protections.checkSpecialFile(path, protections.layout);
    checkOrdinaryEntry(path, protection);
}

void FileGuard::makeSymlink(const std::string& path, std::string_view target) {
    const auto protection = prepareChange(path);
    if (!isSymlinkProbe(path, target) || protection.isOnTheWay || protections.isOnGitRoute(path))
        protections.checkSpecialFile(path, protections.layout);
    if (options.protectsGit && protections.layout.completesGitDirectory(path))
        protections.checkSpecialFile(path, GitLayout(tree, {}, parentOf(path)));
    checkOrdinaryEntry(path, protection);
}

void FileGuard::link(const OpenFile& file, const std::string& path) {
    const auto source = prepareChange(file.path);
    // libgit2 tries this before it renames its lock.
    if (file.isPrivate) throw Refusal(EPERM);
    if (!source.isOpen()) source.refuse(file.path);
    checkOtherNames(file, Level::HostRun);
    if (!S_ISREG(file.status.st_mode)) return makeSymlink(path, "");
    checkOrdinaryEntry(path, prepareChange(path));
}

bool FileGuard::remove(const std::string& path, bool isDirectory) {
    const auto protection = prepareChange(path);
    if (nameOf(path) == "index.lock") rewrites.settleRemovals(true);
    const auto* entry = isDirectory ? nullptr : files.find(path);
    if (entry && !entry->file) throw Refusal(ENOENT);
    if (entry && (protection.role != GitRole::None || protection.isConcealed() || !tree.exists(path))) {
        files.drop(path);
        return true;
    }
    if (!isDirectory && git.removeGuestHook(path, protection)) return true;
    try {
        checkRemoval(protections, path, isDirectory);
    } catch (const Refusal&) {
        if (!isDirectory && rewrites.remove(path, protection)) return true;
        // git tries to remove each directory that a checkout may have emptied.
        if (isDirectory && rewrites.isCheckingOut(path, protection)) throw Refusal(ENOTEMPTY);
        throw;
    }
    files.drop(path);
    if (isDirectory && files.hasEntriesBelow(path) && tree.list(path).empty()) files.dropBelow(path);
    return false;
}

void FileGuard::replace(const std::string& path, const std::string& content, mode_t mode) {
    const auto protection = protections.of(path);
    git.canSave(path, protection) ? git.save(path, protection, content, mode)
                                  : rewrites.replace(path, protection, content);
}

bool FileGuard::move(const Move& move, bool mayDoItself) {
    const auto& [from, to] = move;
    const auto source = prepareChange(from);
    const auto target = prepareChange(to);
    if (const auto* entry = files.find(from)) {
        const auto file = entry->file;
        if (!file || !mayDoItself || !source.is(GitRole::ConfigLock) || from != to + ".lock") source.refuse(from);
        replace(to, file->content(), file->status().st_mode);
        files.rename(*file, to);
        files.drop(from);
        return true;
    }
    if (source.isConcealed()) source.refuse(from);
    const auto status = tree.status(from);
    if (!status) throw Refusal(ENOENT);
    if (S_ISDIR(status->st_mode)) {
        const auto gitDirectories = checkDirectoryMove(protections, move);
        if (!mayDoItself && !gitDirectories.empty())
            throw Refusal(EINVAL, from, "a repository cannot be swapped in one step");
        for (const auto& directory : gitDirectories) reporter.touchedRepository(directory);
        noteRepositoryOf(joinPath(to, "todo"));
        files.dropBelow(from);
        return false;
    }

    checkRemoval(protections, from, false);
    if (!S_ISREG(status->st_mode)) {
        makeSymlink(to, "");
        return false;
    }
    if (nameOf(from) == "index.lock") rewrites.settleRemovals(true);
    if (target.isOpen()) {
        checkOrdinaryEntry(to, target);
        return mayDoItself && from == to + ".lock" && git.saveIndex(from, to);
    }
    if (!mayDoItself || target.isConcealed()) target.refuse(to);
    checkOtherNames({.path = from, .status = *status}, Level::Masked);
    replace(to, tree.read(from, PrivateFile::maxBytes).value_or(""), status->st_mode);
    tree.remove(from);
    return true;
}

bool FileGuard::rename(const std::string& from, const std::string& to, unsigned flags) {
    if (flags == RENAME_EXCHANGE) return move({from, to}, false) || move({to, from}, false);
    if (flags != 0 && flags != RENAME_NOREPLACE) throw Refusal(EINVAL);
    if (flags != 0 && existsForGuest(to)) throw Refusal(EEXIST);
    return from == to || move({from, to}, true);
}

bool FileGuard::changeAttributes(const OpenFile& file, const AttributeChange& change) {
    const auto& path = file.path;
    const bool isDirectory = S_ISDIR(file.status.st_mode);
    if (change.mode && !isDirectory) refuseSetId(path, *change.mode);
    if (file.isPrivate) return false;
    const auto protection = prepareChange(path);
    if (isDirectory && protection.level <= Level::HostRun) {
        // The guard must stay able to read the files and directories from which it derives protections.
        if (change.mode && (*change.mode & 0500) != 0500 &&
            (!protection.isOpen() || protection.isOnTheWay || protections.isOnGitRoute(path) ||
             protections.holdsLinks(path)))
            throw Refusal(EPERM, path, "airlock could no longer check the protected files in it");
        return false;
    }
    if (protection.isOpen()) {
        checkOtherNames(file, Level::HostRun);
        return false;
    }
    // Programs that copy a file also copy its mode, owner and times. Those changes succeed without reaching the host.
    const bool isGitFile = protection.level == Level::Open && protection.role < GitRole::HookDirectory;
    // `git init` flips this bit of the config and back, to find out whether the file system keeps it.
    if (isGitFile && protection.role == GitRole::Config && change.mode &&
        ((*change.mode ^ file.status.st_mode) & 07777) == S_IXUSR)
        return false;
    const bool keepsMode = !change.mode || (*change.mode & 0777) == (file.status.st_mode & 0777) ||
                           (isGitFile && (*change.mode & 0733) == 0600);
    const bool isCopy = isGitFile || change.isBeingRewritten || (change.mode && protection.level <= Level::HostRun);
    if (!keepsMode || !isCopy || change.setsTimeToNow || protection.isConcealed()) protection.refuse(path);
    return true;
}

bool FileGuard::tick() {
    const bool isWaiting = rewrites.settleRemovals(false);
    reporter.catchUp();
    return isWaiting || reporter.isBehind();
}

} // namespace airlock::guard
