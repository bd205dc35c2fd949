#include "engine/sandbox/files/synced_files.h"

namespace airlock {
namespace {

constexpr kj::Duration interval = 400 * kj::MILLISECONDS;

} // namespace

SyncedFiles::SyncedFiles(const SandboxPlan& plan, kj::Timer& timer, EventSink& events) : timer(timer) {
    for (const auto& shared : plan.shares) {
        if (shared.isSynced) {
            files.push_back(kj::heap<SyncedFile>(shared, plan, events));
        } else if (is_regular_file(shared.share.source)) {
            largeFiles.push_back(kj::heap<LargeFile>(shared, plan, events));
        }
    }
}

kj::Promise<void> SyncedFiles::start(rpc::Supervisor::Client supervisor) {
    for (unsigned number = 0; number < files.size(); ++number) co_await files[number]->place(supervisor, number);
    if (!files.empty() || !largeFiles.empty()) loop = keepInStep().eagerlyEvaluate(nullptr);
}

kj::Promise<void> SyncedFiles::keepInStep() {
    auto ended = ending.promise.then([] { return true; }).fork();
    for (bool final = false; !final;) {
        final = co_await ended.addBranch().exclusiveJoin(timer.afterDelay(interval).then([] { return false; }));
        for (auto& file : files) co_await file->sync(final);
        for (auto& file : largeFiles) final ? file->finish() : file->check();
    }
}

kj::Promise<void> SyncedFiles::finish() {
    ending.fulfiller->fulfill();
    return kj::mv(loop);
}

} // namespace airlock
