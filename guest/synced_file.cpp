#include "guest/synced_file.h"

#include "guest/filesystem.h"
#include "guest/share_mode.h"
#include "guest/shares.h"
#include "schema/bytes.h"
#include "schema/replica.h"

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

/// For each copy, this directory has a symlink N to the copy, and N.covered for the file that the copy replaced. For a
/// bind-mounted copy, N.point is a symlink to the file that was created as its mount point.
constexpr const char* journalPath = "/airlock/copies";
constexpr const char* mountedCopiesPath = "/dev/.copies";

bool isShared(const fs::path& directory) {
    struct statfs status{};
    return statfs(directory.c_str(), &status) == 0 && status.f_type == FUSE_SUPER_MAGIC;
}

class SyncedFile final : public rpc::SyncedFile::Server {
public:
    explicit SyncedFile(rpc::FileSpec::Reader spec)
        : number(std::to_string(spec.getNumber())), path(toString(spec.getTarget())),
          owner{spec.getUser().getUid(), spec.getUser().getGid()}, mode(spec.getMode()), readOnly(spec.getReadOnly()),
          mayLieInShare(spec.getMayLieInShare()) {
        makeParentsOf(path, spec.getUser());
    }

protected:
    kj::Promise<void> put(PutContext context) override {
        incoming += toString(context.getParams().getChunk());
        if (!context.getParams().getLast()) return kj::READY_NOW;
        const FileChange change{context.getParams().getIsAppend(), std::exchange(incoming, {})};
        if (!replica) {
            place(change.data);
            replica.emplace(AT_FDCWD, path, change.data, mounted);
            return kj::READY_NOW;
        }
        restore();
        context.getResults().setIsRefused(!replica->apply(change));
        return kj::READY_NOW;
    }

    kj::Promise<void> take(TakeContext context) override {
        using enum rpc::SyncedFile::Change;
        const auto params = context.getParams();
        auto results = context.getResults();
        const size_t offset = params.getOffset();
        try {
            if (offset == 0) {
                restore();
                outgoing = replica.value().take(params.getAtOnce() || params.getWhole());
                if (params.getWhole()) outgoing = replica->takeWhole();
            }
        } catch (const Replica::TooLarge&) {
            results.setChange(TOO_LARGE);
            return kj::READY_NOW;
        }
        if (!outgoing) return kj::READY_NOW;
        const std::string_view data = outgoing->data;
        results.setChange(outgoing->isAppend ? APPEND : REWRITE);
        results.setChunk(toData(data.substr(std::min(offset, data.size()), rpc::FILE_CHUNK_BYTES)));
        results.setLast(offset + rpc::FILE_CHUNK_BYTES >= data.size());
        return kj::READY_NOW;
    }

    kj::Promise<void> read(ReadContext context) override {
        std::string chunk(rpc::FILE_CHUNK_BYTES, '\0');
        const auto offset = static_cast<off_t>(context.getParams().getOffset());
        chunk.resize(
            check(pread(openFile(path, O_RDONLY), chunk.data(), chunk.size(), offset), "read " + path.string()));
        context.getResults().setChunk(toData(chunk));
        return kj::READY_NOW;
    }

private:
    void place(const std::string& content) {
        const auto aside = fs::path(journalPath) / (number + ".covered");
        const bool present = exists(symlink_status(path));
        KJ_REQUIRE(!is_directory(symlink_status(path)), "cannot mount a file over a directory", path.c_str());
        const bool shared = isShared(path.parent_path());
        // In a share, only an empty file may be replaced: the copy is removed at the stop.
        const bool expendable = shared && (!present || readFile(path) == "");
        makeDirectories(journalPath);
        if (!readOnly &&
            (shared ? mayLieInShare && expendable : !present || rename(path.c_str(), aside.c_str()) == 0)) {
            fs::create_symlink(path, fs::path(journalPath) / number);
            return write(content);
        }

        mounted = true;
        makeDirectories(mountedCopiesPath);
        const auto target = std::exchange(path, fs::path(mountedCopiesPath) / number);
        write(content);
        if (!exists(target)) {
            if (!present) fs::create_symlink(target, fs::path(journalPath) / (number + ".point"));
            openFile(target, O_WRONLY | O_CREAT);
        }
        check(mount(path.c_str(), target.c_str(), nullptr, MS_BIND, nullptr), "mount a file at " + target.string());
        if (readOnly) makeReadOnly(target);
        pinMount(target);
    }

    void write(const std::string& content) const {
        const fs::path draft = mounted ? path.string() : path.string() + ".airlock-new";
        writeFile(draft, content);
        check(chown(draft.c_str(), owner.uid, owner.gid), "set the owner of " + path.string());
        check(chmod(draft.c_str(), mode), "set the mode of " + path.string());
        if (!mounted) check(rename(draft.c_str(), path.c_str()), "write " + path.string());
    }

    /// Like a real mount, the file cannot be removed. It is restored only if it is missing twice in a row, since one
    /// check may fall between the two renames of an editor's save.
    void restore() {
        const bool isMissing = !exists(symlink_status(path)) && exists(path.parent_path());
        if (std::exchange(wasMissing, isMissing) && isMissing) write(replica.value().content());
    }

    const std::string number;
    fs::path path;
    const Owner owner;
    const unsigned mode;
    const bool readOnly;
    const bool mayLieInShare;
    bool mounted = false;
    bool wasMissing = false;
    /// Set by the first `put`.
    std::optional<Replica> replica;
    std::string incoming;
    std::optional<FileChange> outgoing;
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
