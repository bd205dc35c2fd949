#include "engine/sandbox/files/large_file.h"

#include "engine/base/error.h"
#include "engine/base/files.h"

#include <QDateTime>
#include <QFile>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Uses the mtime, since the ctime also changes when the file is unlinked.
std::string lastWriteOf(int descriptor) {
    QFile file;
    if (!file.open(descriptor, QFile::ReadOnly | QFile::Unbuffered)) return "";
    return kj::str(file.size(), " ", file.fileTime(QFile::FileModificationTime).toMSecsSinceEpoch()).cStr();
}

} // namespace

LargeFile::LargeFile(const SharedPath& shared, const SandboxPlan& plan, EventSink& events)
    : share(shared.share), unsaved(shared, plan, events), original(openFile(share.source, O_RDONLY | O_NONBLOCK)) {
    check();
}

void LargeFile::check() {
    struct stat ours{};
    struct stat named{};
    if (isReplaced || fstat(original, &ours) != 0) return;
    isReplaced = lstat(share.source.c_str(), &named) != 0 || named.st_ino != ours.st_ino;
    if (!isReplaced) written = lastWriteOf(original);
    if (isReplaced) {
        unsaved.warn(share.source.string() +
                     " was replaced on the host. It is over 32 MB, so the sandbox keeps the "
                     "old file until its next start. Mount its directory to follow such saves.");
    }
}

void LargeFile::finish() {
    check();
    struct stat ours{};
    if (!isReplaced || fstat(original, &ours) != 0 || ours.st_nlink > 0 || lastWriteOf(original) == written) return;
    try {
        const auto kept = unsaved.freePath();
        const auto copy = openFile(kept, O_WRONLY | O_CREAT | O_EXCL);
        std::string buffer(1 << 20, '\0');
        while (const ssize_t count = read(original, buffer.data(), buffer.size())) {
            if (count < 0) throwSystemError("cannot read it");
            writeAll(copy, std::string_view(buffer).substr(0, count), kept.string());
        }
        unsaved.warnOfVersion("it was changed on the host too", kept);
    } catch (const Error& error) {
        unsaved.warn("the sandbox's version cannot be kept: " + std::string(error.what()));
    }
}

} // namespace airlock
