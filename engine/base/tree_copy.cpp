#include "engine/base/tree_copy.h"

#include "engine/base/directory.h"
#include "engine/base/error.h"
#include "engine/base/system.h"

#include <algorithm>
#include <atomic>
#include <fcntl.h>
#include <future>
#include <mutex>
#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

constexpr unsigned maxCopyThreads = 4;

class TreeCopy {
public:
    TreeCopy(const std::filesystem::path& source, const std::filesystem::path& target,
             const std::function<CopyChoice(const std::string&, bool)>& choose)
        : source(source), target(target), choose(choose) {}

    TreeCopyResult run() {
        survey(source, "", 0, true);
        for (const auto& batch : batches | std::views::drop(1)) {
            const std::filesystem::path path = batch.path;
            const auto parent = target.descend(path.parent_path());
            if (!parent) throwSystemError("cannot copy " + batch.path);
            parent->makeChild(path.filename(), S_IRWXU);
        }
        std::vector<std::future<void>> workers;
        for (unsigned count = 0; count < std::clamp(std::thread::hardware_concurrency(), 1U, maxCopyThreads); ++count)
            workers.push_back(std::async(std::launch::async, [this] { work(); }));
        for (auto& worker : workers) worker.get();
        for (const auto& batch : batches | std::views::drop(1) | std::views::reverse) {
            if (const auto made = target.descend(batch.path)) fchmod(made->descriptor(), batch.mode);
        }
        return std::move(result);
    }

private:
    /// A directory, and the files and symlinks to copy from it.
    struct Batch {
        std::string path;
        mode_t mode = 0;
        std::vector<std::pair<std::string, struct stat>> files;
    };

    void survey(const Directory& directory, const std::string& path, mode_t mode, bool isWanted) {
        const size_t own = batches.size();
        batches.push_back({path, mode});
        const auto names = directory.names();
        if (!names) result.unreadable.push_back(path);
        for (const auto& name : names.value_or(std::vector<std::string>())) {
            const auto inner = childPath(path, name);
            const auto status = directory.status(name);
            const auto choice = status ? choose(inner, S_ISDIR(status->st_mode)) : CopyChoice::Skip;
            if (!status) noteFailure(inner);
            if (choice == CopyChoice::Skip) continue;
            if (S_ISREG(status->st_mode) || S_ISLNK(status->st_mode)) batches[own].files.emplace_back(name, *status);
            if (!S_ISDIR(status->st_mode)) continue;
            const auto opened = directory.child(name);
            opened ? survey(*opened, inner, status->st_mode & 0777, choice == CopyChoice::Copy) : noteFailure(inner);
        }
        if (!isWanted && batches.size() == own + 1 && batches.back().files.empty()) batches.pop_back();
    }

    void noteFailure(const std::string& path) {
        const bool isGone = errno == ENOENT;
        const std::scoped_lock lock(mutex);
        isGone ? void(result.hasSourceChanged = true) : result.unreadable.push_back(path);
    }

    void work() {
        for (size_t at = 0; (at = next++) < batches.size();) {
            const auto& batch = batches[at];
            const auto to = target.descend(batch.path);
            if (!to) throwSystemError("cannot copy " + batch.path);
            const auto from = source.descend(batch.path);
            if (!from) noteFailure(batch.path);
            for (const auto& [name, status] : batch.files) {
                if (from && !copy(*from, *to, name, status)) noteFailure(childPath(batch.path, name));
            }
        }
    }

    static bool copy(const Directory& from, const Directory& to, const std::string& name, const struct stat& status) {
        const auto check = [&](bool isDone) {
            if (!isDone) throwSystemError("cannot copy " + name);
        };
        const std::array times{timespec{0, UTIME_OMIT}, os::modifiedTimeOf(status)};
        if (S_ISLNK(status.st_mode)) {
            const auto link = from.readSymlink(name);
            if (link) check(symlinkat(link->c_str(), to.descriptor(), name.c_str()) == 0 || errno == EEXIST);
            return link.has_value();
        }
        const auto file = from.openFile(name);
        if (file.get() < 0) return false;
        const kj::AutoCloseFd made(
            openat(to.descriptor(), name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
        if (made.get() < 0 && errno == EEXIST) return true;
        check(made.get() >= 0);
        copyContent(file, made, name);
        struct stat after{};
        const bool isSteady = fstat(file, &after) == 0 && os::changedAt(after) == os::changedAt(status);
        // A file that has changed keeps the current time as its mtime, so that git rechecks it.
        check(fchmod(made, status.st_mode & 0777) == 0 && (!isSteady || futimens(made, times.data()) == 0));
        errno = ENOENT;
        return isSteady;
    }

    const Directory source;
    const Directory target;
    const std::function<CopyChoice(const std::string&, bool)>& choose;
    /// A directory comes before those in it.
    std::vector<Batch> batches;
    std::atomic<size_t> next = 0;
    std::mutex mutex;
    TreeCopyResult result;
};

} // namespace

TreeCopyResult copyTree(const std::filesystem::path& source, const std::filesystem::path& target,
                        const std::function<CopyChoice(const std::string&, bool)>& choose) {
    return TreeCopy(source, target, choose).run();
}

} // namespace airlock
