#include "engine/sandbox/build/throwaway_sandbox.h"

#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/filters/filters.h"
#include "engine/proxy/tls/authority.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/sandbox/run/sandbox.h"
#include "engine/sandbox/run/setup_output.h"

#include <fcntl.h>
#include <set>

namespace airlock {
namespace {

/// It is sparse, so only what is written counts.
constexpr uint64_t minThrowawayDisk = 32ULL << 30;
constexpr size_t resultPieceBytes = 256 << 10;
constexpr size_t maxBlockedHostsNamed = 10;
constexpr kj::Duration stopCheckInterval = 100 * kj::MILLISECONDS;
constexpr kj::Duration lastOutputPatience = 1 * kj::SECONDS;

/// Passes on only notices, since the start has steps of its own.
class ThrowawayEvents final : public EventSink {
public:
    explicit ThrowawayEvents(EventSink& next) : next(next) {}

    void publish(const Event& event) override {
        if (std::holds_alternative<NoticeEvent>(event)) next.publish(event);
        const auto* traffic = outcomeIn(event);
        if (traffic && !traffic->allowed && blockedHosts.size() < maxBlockedHostsNamed)
            blockedHosts.insert(traffic->host);
    }

    std::set<std::string> blockedHosts;

private:
    EventSink& next;
};

SandboxPlan planThrowaway(ThrowawayJob& job, const SandboxPlan& owner, const std::filesystem::path& directory,
                          Services services) {
    SandboxPlan plan{.layout = owner.layout, .options = owner.options, .image = std::move(job.image)};
    plan.options.learn = false;
    plan.config = {.vm = owner.config.vm,
                   .network = std::move(job.network),
                   .protect = {.enabled = false},
                   .managed = owner.config.managed};
    plan.config.vm.harden = job.harden;
    plan.image.user = {};
    plan.environment = environmentOf(plan.image);
    plan.environment["HOME"] = plan.image.user.home;
    plan.hostGuards = owner.hostGuards;

    auto& machine = plan.machine = owner.machine;
    machine.nested = false;
    machine.uid = machine.gid = 0;
    machine.shares = {{.tag = "image", .source = canonical(plan.image.directory), .readOnly = true, .immutable = true}};
    if (!job.input.empty()) {
        machine.shares.push_back({.tag = "input", .source = canonical(job.input), .readOnly = true});
        plan.shares.push_back({.share = machine.shares.back(), .target = "/input"});
    }
    machine.disk = directory / "disk.img";
    formatDisk(machine.disk, std::max(owner.config.disk.size, minThrowawayDisk), services.installation);

    plan.authority = std::make_shared<CertificateAuthority>(CertificateAuthority::loadOrCreate(directory / "ca.json"));
    plan.filters = std::make_shared<Filters>();
    // So that what a middleware's variables contain is scrubbed from responses here too.
    const auto lookUp =
        plan.filters->watch([&](const std::string& name) { return std::optional(owner.variables.at(name)); });
    for (const auto& [name, value] : owner.variables) lookUp(name);
    plan.filters->configure(plan.config.network);
    return plan;
}

kj::Promise<void> saveResult(kj::AsyncInputStream& stream, std::filesystem::path path) {
    const auto file = openFile(path, O_WRONLY | O_CREAT | O_EXCL);
    const uint64_t limit = ImageLimits().layerBytes;
    std::string piece(resultPieceBytes, '\0');
    uint64_t total = 0;
    while (const size_t size = co_await stream.tryRead(piece.data(), 1, piece.size())) {
        if ((total += size) > limit) throw Error("its result is larger than the limit of " + formatSize(limit));
        writeAll(file, std::string_view(piece).substr(0, size), path.native());
    }
}

kj::Promise<int> runJob(Sandbox& sandbox, ProcessRequest request, std::filesystem::path result, SetupOutput& output,
                        kj::Timer& timer) {
    auto process = sandbox.controls().spawn(std::move(request));
    process->input->shutdownWrite();
    auto errors = output.follow(*process->standardError).eagerlyEvaluate([](kj::Exception&&) {});
    co_await saveResult(*process->standardOutput, result);
    const int code = co_await process->wait();
    co_await errors.exclusiveJoin(timer.afterDelay(lastOutputPatience));
    co_return code;
}

kj::Promise<int> whenAskedToStop(std::stop_token stop, kj::Timer& timer) {
    while (!stop.stop_requested()) co_await timer.afterDelay(stopCheckInterval);
    co_return 0;
}

} // namespace

std::filesystem::path runInThrowawaySandbox(ThrowawayJob job, const SandboxPlan& owner,
                                            const std::filesystem::path& directory, Services services) {
    const auto failure = lowerCase(job.title.substr(0, 1)) + job.title.substr(1) + " failed";
    SetupOutput output(owner.layout.state, services.events);
    output.begin(job.title);
    ThrowawayEvents events(services.events);
    const auto result = directory / "result";
    int code = 0;
    try {
        auto io = kj::setupAsyncIo();
        auto& timer = io.provider->getTimer();
        Sandbox sandbox(planThrowaway(job, owner, directory, services), io,
                        {services.environment, services.installation, services.backend, events, services.prompter});
        const auto run = [&] {
            return runJob(sandbox, {.command = job.command, .environment = job.environment, .directory = "/"}, result,
                          output, timer)
                .exclusiveJoin(sandbox.whenBroken().then([] { return 0; }));
        };
        code = sandbox.boot()
                   .then(kj::cp(run))
                   .exclusiveJoin(whenAskedToStop(owner.options.stop, timer))
                   .wait(io.waitScope);
    } catch (const kj::Exception& exception) {
        throw Error(failure + ": " + describe(exception));
    }
    std::filesystem::remove(directory / "disk.img");
    if (owner.options.stop.stop_requested()) throw Cancelled();
    if (code == 0) return result;
    const auto& blocked = events.blockedHosts;
    throw Error(failure + " with exit code " + std::to_string(code) + ". " +
                (blocked.empty()
                     ? "Fix the cause, and start again."
                     : "airlock blocked " + join({blocked.begin(), blocked.end()}) + ". " + job.howToAllow) +
                output.lastLines());
}

} // namespace airlock
