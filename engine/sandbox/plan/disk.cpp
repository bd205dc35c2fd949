#include "engine/sandbox/plan/disk.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/events/prompter.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/image/store.h"

#include <QtEndian>

#include <algorithm>
#include <fcntl.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

void resize(int file, uint64_t size, const std::filesystem::path& path) {
    if (ftruncate(file, static_cast<off_t>(size)) != 0) {
        throwSystemError("cannot make " + path.string() + " " + formatSize(size) + " large");
    }
}

struct Superblock {
    uint64_t size = 0;
    /// The file system has meta_bg and no resize_inode. formatDisk() sets it up that way, and mke2fs by default does
    /// not.
    bool isOurs = false;

    /// Nothing unless the file has an ext4 superblock.
    static std::optional<Superblock> of(const std::filesystem::path& disk) {
        const kj::AutoCloseFd file(open(disk.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
        unsigned char bytes[1024];
        if (pread(file, bytes, sizeof bytes, 1024) != sizeof bytes) return std::nullopt;
        const auto field = [&](size_t offset) -> uint64_t { return qFromLittleEndian<uint32_t>(bytes + offset); };
        if ((field(0x38) & 0xffff) != 0xef53 || field(0x18) > 6) return std::nullopt;
        return Superblock{(field(0x150) << 32 | field(0x4)) << (10 + field(0x18)),
                          (field(0x60) & 0x10) != 0 && (field(0x5c) & 0x10) == 0};
    }
};

/// Describes the damage. Empty if there is no disk, or if no damage is found.
std::string damageOf(const StateDirectory& state) {
    if (!exists(state.disk())) return "";
    const auto superblock = Superblock::of(state.disk());
    const uint64_t present = state.diskUse().second;
    if (!superblock) return "The disk " + state.disk().string() + " is damaged: it no longer contains a file system.";
    if (present >= superblock->size) return "";
    return "The disk " + state.disk().string() + " has been truncated from " + formatSize(superblock->size) + " to " +
           formatSize(present) + ". To save what is left of it, run `truncate -s " + std::to_string(superblock->size) +
           "` and then `e2fsck -fy` on that file.";
}

uint64_t inWholeMegabytes(uint64_t size) {
    return size & ~((uint64_t{1} << 20) - 1);
}

/// Waits for tasks that are copying the disk. They hold a shared lock on it, and a VM needs an exclusive lock.
void awaitCopies(const StateDirectory& state, const StartOptions& options, Services services) {
    constexpr std::chrono::milliseconds pause{200};
    const auto isCopied = [&] {
        return exists(state.disk()) && !FileLock::isHeld(state.disk()) && !FileLock::tryAcquire(state.disk());
    };
    if (isCopied()) services.events.publish(StepEvent{"Waiting for a task that copies the disk"});
    for (; isCopied(); std::this_thread::sleep_for(pause)) {
        if (options.stop.stop_requested()) throw Cancelled();
    }
}

/// Asks for consent. Returns false only if `another` offers an alternative and the user chooses it.
bool mayDiscard(const std::string& reason, const std::string& another, const StartOptions& options,
                Prompter& prompter) {
    if (options.reset) return true;
    const auto answer = prompter.askReset(reason + another, !another.empty());
    if (!answer) throw Error(reason + " Start with --reset to agree to that.");
    if (!*answer && another.empty()) throw Error("nothing was changed. If you changed the config, change it back.");
    return *answer;
}

} // namespace

/// Formats under another name, so an interruption never leaves half a disk.
void formatDisk(const std::filesystem::path& path, uint64_t size, const Installation& installation) {
    const auto draft = path.string() + ".new";
    unlink(draft.c_str());
    KJ_DEFER(unlink(draft.c_str()));
    resize(openFile(draft, O_RDWR | O_CREAT | O_EXCL), size, path);
    // The features are spelt out because the host's defaults may be newer than the guest's kernel.
    const std::string features = "none,has_journal,extent,huge_file,flex_bg,metadata_csum,64bit,dir_nlink,extra_isize,"
                                 "sparse_super,large_file,filetype,dir_index,ext_attr,meta_bg";
    const auto result = runCommand(
        {.arguments = {installation.helper("mke2fs"), "-q", "-F", "-t", "ext4", "-b", "4096", "-I", "256", "-m", "0",
                       "-O", features, "-E", "nodiscard,assume_storage_prezeroed=1,root_owner=0:0", draft}});
    if (result.code != 0) throw Error("cannot format " + path.string() + ": " + result.output);
    if (rename(draft.c_str(), path.c_str()) != 0) throwSystemError("cannot create " + path.string());
}

bool canKeepDisk(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size) {
    std::error_code missing;
    const uint64_t present = file_size(state.disk(), missing);
    return !missing && lastRun && inWholeMegabytes(size) >= present && damageOf(state).empty();
}

std::string baseOf(const Image& image) {
    return image.name == builtinImageName ? image.name : image.id;
}

std::optional<RunRecord> recoverRecord(const StateDirectory& state, const Environment& environment) {
    const auto superblock = Superblock::of(state.disk());
    if (!superblock || !superblock->isOurs) return std::nullopt;
    for (const auto& image : ImageCache(environment.cacheDirectory()).list()) {
        if (std::ranges::contains(image.users, state.path().parent_path()))
            return RunRecord{image.names.front(), image.id};
    }
    // The image cache has no record of this sandbox, so assume the built-in image. If that is wrong, the start asks
    // before it discards anything.
    return RunRecord{std::string(builtinImageName), std::string(builtinImageName)};
}

bool isDiskDamaged(const StateDirectory& state) {
    return state.readRecord() && !damageOf(state).empty();
}

void repairDisk(const StateDirectory& state, const Installation& installation, Confinement confine) {
    constexpr int leftUncorrected = 4; // and any code above it
    const auto superblock = Superblock::of(state.disk());
    if (superblock && state.diskUse().second < superblock->size)
        resize(openFile(state.disk(), O_RDWR | O_NOFOLLOW), superblock->size, state.disk());
    std::vector<std::string> check{installation.helper("e2fsck"), "-fy", state.disk()};
    // The first copy of the superblock, in a file system as formatDisk() makes it.
    if (!superblock) check.insert(check.end() - 1, {"-B", "4096", "-b", "32768"});
    // The jail has no list of mounts to look the file up in.
    const auto result =
        runCommand({.arguments = confine(check, state.disk(), installation), .environment = {"EXT2FS_NO_MTAB_OK=1"}});
    if (result.code >= leftUncorrected || isDiskDamaged(state))
        throw Error("e2fsck could not repair the disk: " + printableLines(trimmed(result.output).substr(0, 300)));
}

std::string diskAdvice(const std::filesystem::path& disk) {
    return "The sandbox's disk may be damaged. Repair it with `e2fsck -fy " + disk.string() +
           "`, or discard it with `airlock remove`";
}

Image settleImage(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size, Image image,
                  ImageStore& store, const StartOptions& options, Prompter& prompter) {
    if (!canKeepDisk(state, lastRun, size) || lastRun->imageId == baseOf(image)) return image;
    const bool tagMoved = lastRun->imageName == image.name;
    auto earlier = tagMoved ? store.find(lastRun->imageId) : std::nullopt;
    const bool hasPacks = !image.baseId.empty() || (earlier && !earlier->baseId.empty());
    const auto reason =
        (tagMoved ? "The image " + image.name + (hasPacks ? " or its packs have changed" : " has a new version")
                  : "The image has changed from " + lastRun->imageName + " to " + image.name) +
        ", so what was installed or written outside the project, the mounts, the named caches and "
        "/airlock/disk will be discarded.";
    if (mayDiscard(reason, earlier ? " If you decline, the sandbox starts on the version that it has." : "", options,
                   prompter))
        return image;
    earlier->name = image.name;
    return *earlier;
}

void prepareDisk(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size,
                 const StartOptions& options, Services services) {
    awaitCopies(state, options, services);
    size = inWholeMegabytes(size);
    const uint64_t present = state.diskUse().second;
    if (canKeepDisk(state, lastRun, size)) {
        if (size > present) resize(openFile(state.disk(), O_RDWR), size, state.disk());
        return;
    }
    if (const auto damage = lastRun ? damageOf(state) : ""; !damage.empty()) {
        mayDiscard(damage + " Otherwise everything on it will be discarded.", "", options, services.prompter);
    } else if (exists(state.disk())) {
        mayDiscard((lastRun ? "The disk is to shrink from " + formatSize(present) + " to " + formatSize(size)
                            : "airlock has no record of creating " + state.disk().string()) +
                       ", so everything on it will be discarded.",
                   "", options, services.prompter);
    }
    services.events.publish(StepEvent{"Formatting the disk"});
    formatDisk(state.disk(), size, services.installation);
}

} // namespace airlock
