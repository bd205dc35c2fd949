#include "engine/sandbox/synced_files.h"

#include "engine/events/events.h"
#include "engine/host/paths.h"
#include "engine/host/pinned_file.h"
#include "engine/sandbox/boot_spec.h"
#include "schema/bytes.h"

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

constexpr kj::Duration interval = 400 * kj::MILLISECONDS;

} // namespace

class SyncedFiles::File {
public:
    File(const SharedPath& shared, const SandboxPlan& plan, EventSink& events)
        : shared(shared), source(shared.share.source),
          rescued(StateFolder(plan.project).sandbox() / ("unsaved-" + shared.mount.name)), events(events) {}

    kj::Promise<void> place(rpc::Supervisor::Client supervisor, unsigned number, const SandboxPlan& plan) {
        auto call = supervisor.placeFileRequest();
        auto spec = call.initSpec();
        spec.setNumber(number);
        spec.setTarget(toData(shared.target.native()));
        describeUser(spec.getUser(), plan);
        spec.setMode(static_cast<uint16_t>(status(source.path()).permissions() & std::filesystem::perms::all));
        spec.setReadOnly(shared.share.readOnly);
        spec.setMayLieInShare(!isWithin(shared.target, plan.project) && !liesInReadOnlyShare(plan));
        copy = call.send().getFile();
        try {
            co_await push();
        } catch (...) {
            throw Error("mounts." + shared.mount.name + ": " + describeCurrentException());
        }
    }

    /// A fault is told once, and the next round tries again.
    kj::Promise<void> sync(bool final) {
        try {
            // A push would overwrite even a change that the guest has only just made.
            const auto now = source.version();
            const bool mustPush = !now.empty() && now != version;
            if (!shared.share.readOnly) co_await pull(final || mustPush);
            if (mustPush && !final) co_await push();
            failing = false;
        } catch (...) {
            const auto fault = kj::getCaughtExceptionAsKj();
            if (fault.getType() != kj::Exception::Type::DISCONNECTED && !std::exchange(failing, true))
                warn("it is out of step: " + describe(fault));
        }
    }

private:
    bool liesInReadOnlyShare(const SandboxPlan& plan) const {
        return std::ranges::any_of(plan.shares, [&](const SharedPath& other) {
            return &other != &shared && other.share.readOnly && isWithin(shared.target, other.target);
        });
    }

    kj::Promise<void> push() {
        version = source.version();
        const auto content = source.read(rpc::MAX_SYNCED_BYTES).value_or("");
        size_t offset = 0;
        do {
            auto call = copy.putRequest();
            call.setChunk(toData(std::string_view(content).substr(offset, rpc::FILE_CHUNK_BYTES)));
            offset += rpc::FILE_CHUNK_BYTES;
            call.setLast(offset >= content.size());
            co_await call.send();
        } while (offset < content.size());
    }

    kj::Promise<void> pull(bool final) {
        std::string content;
        for (bool last = false; !last;) {
            auto call = copy.takeRequest();
            call.setOffset(content.size());
            call.setFinal(final);
            const auto reply = co_await call.send();
            if (!reply.getChanged()) co_return;
            content += toString(reply.getChunk());
            last = reply.getLast();
            if (content.size() > rpc::MAX_SYNCED_BYTES || (!last && reply.getChunk().size() != rpc::FILE_CHUNK_BYTES)) {
                throw Error("the guest's copy is past the limit for a mounted file");
            }
        }
        try {
            const auto now = source.version();
            if (now != version && source.read(rpc::MAX_SYNCED_BYTES) == content) co_return;
            if (now != version) throw Error("it was changed on the host too");
            source.write(content);
            version = source.version();
        } catch (const Error& fault) {
            writeFileAtomically(rescued, content, 0600);
            warn(std::string(fault.what()) + ". The sandbox's version is in " + rescued.string());
        }
    }

    void warn(const std::string& text) {
        events.publish(
            NoticeEvent{NoticeEvent::Level::Warning, "mounts." + shared.mount.name + ": " + text.substr(0, 5000)});
    }

    const SharedPath& shared;
    PinnedFile source;
    std::filesystem::path rescued;
    EventSink& events;
    rpc::SyncedFile::Client copy{nullptr};
    /// Of the host's file, when both last agreed.
    std::string version;
    bool failing = false;
};

SyncedFiles::SyncedFiles(const SandboxPlan& plan, kj::Timer& timer, EventSink& events) : plan(plan), timer(timer) {
    for (const auto& shared : plan.shares) {
        if (shared.isSynced) files.push_back(kj::heap<File>(shared, plan, events));
    }
}

SyncedFiles::~SyncedFiles() noexcept(false) = default;

kj::Promise<void> SyncedFiles::start(rpc::Supervisor::Client supervisor) {
    for (unsigned number = 0; number < files.size(); ++number) co_await files[number]->place(supervisor, number, plan);
    if (!files.empty()) loop = keepInStep().eagerlyEvaluate(nullptr);
}

kj::Promise<void> SyncedFiles::keepInStep() {
    auto ended = ending.promise.then([] { return true; }).fork();
    for (bool final = false; !final;) {
        final = co_await ended.addBranch().exclusiveJoin(timer.afterDelay(interval).then([] { return false; }));
        for (auto& file : files) co_await file->sync(final);
    }
}

kj::Promise<void> SyncedFiles::finish() {
    ending.fulfiller->fulfill();
    return kj::mv(loop);
}

} // namespace airlock
