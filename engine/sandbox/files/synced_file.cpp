#include "engine/sandbox/files/synced_file.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/base/system.h"
#include "engine/sandbox/plan/boot_spec.h"
#include "schema/bytes.h"

#include <algorithm>
#include <fcntl.h>
#include <utility>

namespace airlock {
namespace {

/// Limited so that the transfer finishes within the shutdown timeout.
constexpr uint64_t maxKeptBytes = 2ULL << 30;

} // namespace

SyncedFile::SyncedFile(const SharedPath& shared, const SandboxPlan& plan, EventSink& events)
    : shared(shared), plan(plan), unsaved(shared, plan, events),
      directory(os::openDirectoryAt(AT_FDCWD, shared.share.source.parent_path().c_str(), true)),
      host(directory, shared.share.source.filename()) {
    if (directory.get() < 0) throwSystemError("cannot open the directory of " + shared.share.source.string());
}

kj::Promise<void> SyncedFile::place(rpc::Supervisor::Client supervisor, unsigned number) {
    auto call = supervisor.placeFileRequest();
    auto spec = call.initSpec();
    spec.setNumber(number);
    spec.setTarget(toData(shared.target.native()));
    describeUser(spec.getUser(), plan);
    spec.setMode(static_cast<uint16_t>(status(shared.share.source).permissions() & std::filesystem::perms::all));
    spec.setReadOnly(shared.share.readOnly);
    spec.setMayLieInShare(!isWithin(shared.target, plan.layout.project) && !isInReadOnlyShare());
    copy = call.send().getFile();
    try {
        host.take(true);
        unpushed.emplace();
        co_await push();
    } catch (...) {
        throw Error("mounts." + shared.mount.name + ": " + describeCurrentException());
    }
}

bool SyncedFile::isInReadOnlyShare() const {
    return std::ranges::any_of(plan.shares, [&](const SharedPath& other) {
        return &other != &shared && other.share.readOnly && isWithin(shared.target, other.target);
    });
}

kj::Promise<void> SyncedFile::sync(bool final) {
    std::string error;
    try {
        takeHostChange();
    } catch (const std::exception& unreadable) {
        error = unreadable.what(); // the guest's changes must still be kept
    }
    try {
        if (!shared.share.readOnly) co_await pull(final);
        if (isCopyTooLarge && final) co_await keepOversizedCopy();
        if (unpushed && !isCopyTooLarge && !final && error.empty()) co_await push();
    } catch (...) {
        const auto caught = kj::getCaughtExceptionAsKj();
        if (caught.getType() != kj::Exception::Type::DISCONNECTED) error = describe(caught);
    }
    if (!std::exchange(failing, !error.empty()) && failing) unsaved.warn("it is out of sync: " + error);
}

void SyncedFile::takeHostChange() {
    if (!unpushed) followsLine = host.content().ends_with('\n');
    const auto change = host.take(true);
    if (!change) return;
    if (!unpushed) unpushed = FileChange{.isAppend = true};
    unpushed->isAppend &= change->isAppend;
    unpushed->data = unpushed->isAppend ? unpushed->data + change->data : "";
}

/// Appends are merged only if they are whole lines that follow whole lines. If one side turns `1` into `10` and the
/// other into `12`, that is a conflict.
bool SyncedFile::canMerge(const FileChange& guests) const {
    return unpushed && unpushed->isAppend && guests.isAppend && followsLine && unpushed->data.ends_with('\n') &&
           guests.data.ends_with('\n');
}

kj::Promise<void> SyncedFile::pull(bool final) {
    // A push could be refused for a change that the guest has only just made.
    auto change = co_await takeFromGuest(final || unpushed, false);
    if (!change) co_return;
    if (standIn && change->isAppend)
        change = co_await takeFromGuest(true, true); // the host's file lacks the earlier content
    if (!change) co_return;
    if (!change->isAppend && unpushed && change->data == host.content()) {
        unpushed.reset();
        co_return;
    }

    std::string error;
    try {
        if ((!unpushed || canMerge(*change)) && host.apply(*change)) {
            standIn.reset();
            co_return;
        }
    } catch (const std::exception& unwritable) {
        error = unwritable.what();
    }
    if (change->isAppend) change = co_await takeFromGuest(true, true);
    if (!change) co_return;
    // If the host's file is missing or cannot be written, the guest keeps its own version.
    const bool isConflict = error.empty() && host.exists();
    keepAside(change->data, error.empty() ? "it was changed on the host too" : error, isConflict);
    if (isConflict) unpushed.emplace();
}

kj::Promise<std::optional<FileChange>> SyncedFile::takeFromGuest(bool atOnce, bool whole) {
    using enum rpc::SyncedFile::Change;
    FileChange change;
    for (bool last = false; !last;) {
        auto call = copy.takeRequest();
        call.setOffset(change.data.size());
        call.setAtOnce(atOnce);
        call.setWhole(whole);
        const auto reply = co_await call.send();
        if (!std::exchange(isCopyTooLarge, reply.getChange() == TOO_LARGE) && isCopyTooLarge) {
            unsaved.warn("the sandbox's copy has grown past 32 MB, so it is no longer synchronised. It will be saved "
                         "in the sandbox's state directory when the sandbox stops. Mount its directory instead.");
        }
        if (reply.getChange() != APPEND && reply.getChange() != REWRITE) co_return std::nullopt;
        change.isAppend = reply.getChange() == APPEND;
        change.data += toString(reply.getChunk());
        last = reply.getLast();
        if (change.data.size() > rpc::MAX_SYNCED_BYTES || (!last && reply.getChunk().size() != rpc::FILE_CHUNK_BYTES))
            throw Error("the guest's copy is past the limit for a mounted file");
    }
    co_return change;
}

/// Without a conflict the guest keeps working from this version, so its next version overwrites the saved copy.
void SyncedFile::keepAside(const std::string& content, const std::string& cause, bool isConflict) {
    const auto path = standIn.value_or(unsaved.freePath());
    writeFileAtomically(path, content, 0600);
    if (isConflict || !standIn) unsaved.warnOfVersion(cause, path);
    standIn = isConflict ? std::nullopt : std::optional(path);
}

kj::Promise<void> SyncedFile::keepOversizedCopy() {
    const auto path = unsaved.freePath();
    const auto file = openFile(path, O_WRONLY | O_CREAT | O_EXCL);
    for (uint64_t offset = 0; offset < maxKeptBytes; offset += rpc::FILE_CHUNK_BYTES) {
        auto call = copy.readRequest();
        call.setOffset(offset);
        const auto chunk = toString((co_await call.send()).getChunk()).substr(0, rpc::FILE_CHUNK_BYTES);
        writeAll(file, chunk, path.string());
        if (chunk.size() == rpc::FILE_CHUNK_BYTES) continue;
        unsaved.warnOfVersion(Replica::TooLarge().what(), path);
        co_return;
    }
    unsaved.warn("it has grown past 2 GB. Only that much of the sandbox's version is in " + path.string());
}

kj::Promise<void> SyncedFile::push() {
    const auto change = unpushed && unpushed->isAppend ? *unpushed : host.takeWhole();
    for (size_t offset = 0;;) {
        auto call = copy.putRequest();
        call.setChunk(toData(std::string_view(change.data).substr(offset, rpc::FILE_CHUNK_BYTES)));
        call.setIsAppend(change.isAppend);
        offset += rpc::FILE_CHUNK_BYTES;
        call.setLast(offset >= change.data.size());
        const auto reply = co_await call.send();
        if (offset < change.data.size()) continue;
        if (reply.getIsRefused()) co_return;
        unpushed.reset();
        if (!change.isAppend) standIn.reset(); // the guest no longer works from that version
        co_return;
    }
}

} // namespace airlock
