#include "guest/synced_file.h"

#include "guest/filesystem.h"
#include "guest/shares.h"
#include "schema/bytes.h"

#include <kj/debug.h>

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>
#include <utility>

namespace airlock::guest {
namespace {

namespace fs = std::filesystem;

/// For each copy, a link N that names it, and N.covered for what was there before. For a copy that is mounted,
/// N.point names the file that was made to mount it on.
constexpr const char* journalPath = "/airlock/copies";
constexpr const char* mountedCopiesPath = "/dev/.copies";

std::string versionOf(const fs::path& path) {
    struct stat status{};
    if (lstat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return "";
    return kj::str(status.st_ino, " ", status.st_size, " ", status.st_mtim.tv_sec, ".", status.st_mtim.tv_nsec).cStr();
}

bool isShared(const fs::path& folder) {
    struct statfs status{};
    return statfs(folder.c_str(), &status) == 0 && status.f_type == FUSE_SUPER_MAGIC;
}

class SyncedFile final : public rpc::SyncedFile::Server {
public:
    explicit SyncedFile(rpc::FileSpec::Reader spec)
        : number(std::to_string(spec.getNumber())), path(toString(spec.getTarget())),
          owner{spec.getUser().getUid(), spec.getUser().getGid()}, mode(spec.getMode()), readOnly(spec.getReadOnly()),
          mayLieInShare(spec.getMayLieInShare()) {
        makeWayTo(path, spec.getUser());
    }

protected:
    kj::Promise<void> put(PutContext context) override {
        incoming += toString(context.getParams().getChunk());
        if (!context.getParams().getLast()) return kj::READY_NOW;
        content = std::exchange(incoming, {});
        if (std::exchange(placed, true)) {
            write();
        } else {
            place();
        }
        return kj::READY_NOW;
    }

    kj::Promise<void> take(TakeContext context) override {
        const size_t offset = context.getParams().getOffset();
        if (offset == 0 && !takeChange(context.getParams().getFinal())) return kj::READY_NOW;
        auto results = context.getResults();
        results.setChanged(true);
        results.setChunk(
            toData(std::string_view(content).substr(std::min(offset, content.size()), rpc::FILE_CHUNK_BYTES)));
        results.setLast(offset + rpc::FILE_CHUNK_BYTES >= content.size());
        return kj::READY_NOW;
    }

private:
    void place() {
        const auto aside = fs::path(journalPath) / (number + ".covered");
        const bool present = exists(symlink_status(path));
        KJ_REQUIRE(!is_directory(symlink_status(path)), "a folder is where a file is to be mounted", path.c_str());
        const bool shared = isShared(path.parent_path());
        // In a share, only an empty file may be replaced: the copy is removed at the stop.
        const bool expendable = shared && (!present || readFile(path) == "");
        makeDirectories(journalPath);
        if (!readOnly &&
            (shared ? mayLieInShare && expendable : !present || rename(path.c_str(), aside.c_str()) == 0)) {
            fs::create_symlink(path, fs::path(journalPath) / number);
            return write();
        }

        mounted = true;
        makeDirectories(mountedCopiesPath);
        const auto target = std::exchange(path, fs::path(mountedCopiesPath) / number);
        write();
        if (!exists(target)) {
            if (!present) fs::create_symlink(target, fs::path(journalPath) / (number + ".point"));
            openFile(target, O_WRONLY | O_CREAT);
        }
        check(mount(path.c_str(), target.c_str(), nullptr, MS_BIND, nullptr), "mount a file at " + target.string());
        if (readOnly) makeReadOnly(target);
    }

    void write() {
        const fs::path draft = mounted ? path.string() : path.string() + ".airlock-new";
        writeFile(draft, content);
        check(chown(draft.c_str(), owner.uid, owner.gid), "set the owner of " + path.string());
        check(chmod(draft.c_str(), mode), "set the mode of " + path.string());
        if (!mounted) check(rename(draft.c_str(), path.c_str()), "write " + path.string());
        seen = synced = versionOf(path);
    }

    /// A change counts once the file has been the same for two looks, so that half a save is not taken.
    bool takeChange(bool final) {
        const auto version = versionOf(path);
        if ((std::exchange(seen, version) != version && !final) || version == synced) return false;
        if (version.empty()) {
            // Like any mount, it cannot be removed.
            if (!final && !exists(symlink_status(path)) && exists(path.parent_path())) write();
            return false;
        }
        synced = version;
        KJ_REQUIRE(file_size(path) <= rpc::MAX_SYNCED_BYTES, "it has grown past the limit for a mounted file");
        auto now = readFile(path).value_or(content);
        return std::exchange(content, now) != now;
    }

    const std::string number;
    fs::path path;
    const Owner owner;
    const unsigned mode;
    const bool readOnly;
    const bool mayLieInShare;
    bool placed = false;
    bool mounted = false;
    /// What both sides last agreed on, and the file's version then and at the last look.
    std::string content;
    std::string synced;
    std::string seen;
    std::string incoming;
};

} // namespace

rpc::SyncedFile::Client makeSyncedFile(rpc::FileSpec::Reader spec) {
    return kj::heap<SyncedFile>(spec);
}

void removeSyncedCopies() {
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(journalPath, ignored)) {
        const auto copy = read_symlink(entry, ignored);
        if (entry.path().extension() == ".point") {
            umount2(copy.c_str(), MNT_DETACH | UMOUNT_NOFOLLOW);
            if (readFile(copy) == "") unlink(copy.c_str());
        }
        if (entry.path().has_extension()) continue;
        if (rename((entry.path().string() + ".covered").c_str(), copy.c_str()) != 0) unlink(copy.c_str());
    }
    fs::remove_all(journalPath, ignored);
}

} // namespace airlock::guest
