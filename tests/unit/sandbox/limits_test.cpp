// The limits on what a sandbox shares, records and reads, on both of their sides.
#include "engine/base/log.h"
#include "engine/control/event_hub.h"
#include "engine/proxy/tls/authority.h"
#include "engine/report/traffic_summary.h"
#include "engine/sandbox/plan/credentials.h"
#include "engine/sandbox/plan/shares.h"
#include "engine/sandbox/run/guest_log.h"
#include "engine/state/state_directory.h"
#include "engine/trust/trust.h"
#include "engine/vm/machine.h"
#include "tests/support/limits.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

struct Typist final : Prompter {
    std::optional<std::string> askPassphrase(bool) override { return std::nullopt; }
    std::optional<RegistryLogin> askRegistryLogin(const std::string&) override { return RegistryLogin{"me", "wrong"}; }
    std::optional<bool> askReset(const std::string&, bool) override { return std::nullopt; }
    std::optional<bool> askTrust(const std::vector<std::string>&) override { return std::nullopt; }
};

RequestEvent endedRequest(size_t number) {
    return {{.id = number, .phase = TrafficPhase::Ended, .host = "mock.test", .port = static_cast<uint16_t>(number)}};
}

/// What a reader misses of `count` requests with paths of `bytes`, if it comes before them or only after.
std::string lossOf(size_t count, size_t bytes, bool comesFirst) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    EventHub hub;
    std::optional<EventHub::Reader> reader;
    if (comesFirst) reader.emplace(hub);
    for (size_t number = 1; number <= count; ++number) {
        auto request = endedRequest(number);
        request.target.resize(bytes, '/');
        hub.publish(request);
    }
    if (!reader) reader.emplace(hub);
    return std::get<RequestEvent>(*reader->next().wait(scope).front()).id == 1 ? "" : "the oldest is lost";
}

/// As JSON it stays the same.
void pad(const Scratch& scratch, const fs::path& file, size_t bytes) {
    auto content = scratch.read(file);
    content.resize(bytes, ' ');
    scratch.write(file, content);
}

/// What the log holds once the guest has sent `lines`.
std::string logOf(const std::string& lines) {
    const Scratch scratch;
    openLog(scratch / "log", LogLevel::Info);
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    GuestLog log;
    RemoteStream guest;
    guest.sendTo(log.makeSink());
    guest.write(lines.data(), lines.size()).wait(scope);
    scope.poll();
    return scratch.read("log");
}

} // namespace

class SandboxLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void initTestCase() { silenceLog(); }

    void ofWhatAWatcherIsTold() {
        VERIFY_LIMIT(400, "lost", [](size_t n) { return lossOf(n, 0, false); });
        VERIFY_LIMIT(4000, "lost", [](size_t n) { return lossOf(n, 0, true); });
        VERIFY_LIMIT(8, "lost", [](size_t n) { return lossOf(n, 1'000'000, true); });
    }

    void ofTheDestinationsInAReport() {
        VERIFY_LIMIT(TrafficSummary::maxDestinations, "only counted", [](size_t n) {
            TrafficSummary traffic;
            for (size_t number = 1; number <= n; ++number) traffic.publish(endedRequest(number));
            return traffic.denied.count == n && traffic.denied.unlisted == 1 ? "only counted" : "";
        });
    }

    void ofTheLog() {
        // In lines that leave room for their times.
        VERIFY_LIMIT(8, "begun anew", [](size_t n) {
            const Scratch scratch;
            openLog(scratch / "airlock.log", LogLevel::Info);
            while (n-- > 0) writeLog(LogLevel::Info, std::string((1 << 20) - 100, 'x'));
            return exists(scratch / "airlock.1.log") ? "begun anew" : "";
        });
        VERIFY_LIMIT(4096, "split", [](size_t n) {
            const std::string text(n - 5, 'x');
            return logOf("warn " + text + "\n").contains(text) ? "" : "split";
        });
        // In lines that count as 4 KB with their times.
        VERIFY_LIMIT(1024, "dropped", [](size_t n) {
            std::string lines;
            while (n-- > 0) lines += "warn " + std::string(4096 - 64 - 5, 'x') + "\n";
            return logOf(lines).contains("logs too much") ? "dropped" : "";
        });
    }

    void ofAFileThatIsKeptInStep() {
        VERIFY_LIMIT(32 << 20, "shared in place", [](size_t n) {
            const ConfigProject project;
            resize_file(project.write("home/file", ""), n);
            TrafficSummary events;
            const auto shares = planShares(project.load("mounts.one = {source = '~/file', target = '/file'}"),
                                           {project.path(), project / "home", project / "cache"}, events);
            return shares.at(1).isSynced ? "" : "shared in place";
        });
    }

    void ofLinksOnTheWayToAProtectedFile() {
        const ConfigProject project;
        const auto file = project.write("0", "");
        for (int link = 1; link <= 41; ++link)
            fs::create_symlink(std::to_string(link - 1), project / std::to_string(link));
        VERIFY_LIMIT(40, "out of the kernel's reach", [&](size_t n) {
            const auto config = project.load("protect.paths = ['" + std::to_string(n) + "']");
            const auto guarded = Protection::of(config, project.path(), project / "home", project / "cache").guarded;
            if (std::ranges::contains(guarded, file)) return "";
            std::error_code tooManyLinks;
            return exists(project / std::to_string(n), tooManyLinks) ? "not protected" : "out of the kernel's reach";
        });
    }

    void ofSubmodules() {
        const ConfigProject project;
        const auto guarded = [&] {
            return Protection::of(project.load(""), project.path(), project / "home", project / "cache").guarded;
        };
        VERIFY_LIMIT(8, "read-only as a whole", [&](size_t n) -> std::string {
            auto repository = project / ".git/modules" / std::to_string(n);
            while (--n > 0) repository /= "deeper";
            project.write(repository / "HEAD", "");
            const auto paths = guarded();
            if (std::ranges::contains(paths, repository.parent_path())) return "read-only as a whole";
            return std::ranges::contains(paths, repository / "hooks") ? "" : "not protected";
        });
        project.write(".git/modules/sub/HEAD", "");
        VERIFY_LIMIT(1 << 20, "limit of 1 MB", [&](size_t n) {
            project.write(".git/modules/sub/config", std::string(n, '#'));
            guarded();
        });
        project.write(".git/modules/sub/config", "");
        for (const char* closed : {".git", ".git/modules", ".git/modules/sub"}) {
            permissions(project / closed, fs::perms::none);
            const auto fault = errorOf(guarded);
            permissions(project / closed, fs::perms::owner_all);
            VERIFY_HOLDS(fault, "for files to protect");
        }
        remove_all(project / ".git");
        VERIFY_LIMIT(1 << 20, "limit of 1 MB", [&](size_t n) {
            resize_file(project.write(".git", "gitdir: other\n"), n);
            guarded();
        });
    }

    void ofLoginsThatAreAskedFor() {
        const Scratch scratch;
        const auto environment = scratch.environment();
        const auto installation = builtInstallation();
        const auto backend = makeBackend(installation);
        TrafficSummary events;
        Typist person;
        Vault vault(VaultStorage::Disabled, environment, person, installation);
        PullOptions options;
        useRegistryLogins(options, vault, {environment, installation, *backend, events, person});
        VERIFY_LIMIT(5, "given up", [&](size_t n) {
            return options.login("registry.test", static_cast<int>(n - 1)) ? "" : "given up";
        });
    }

    void ofAirlocksOwnFiles() {
        const Scratch scratch;
        const StateDirectory state(scratch.path());
        state.create();
        state.writeRecord({.imageName = "kept"});
        VERIFY_LIMIT(64 << 10, "limit of 64 KB", [&](size_t n) {
            pad(scratch, state.sandbox() / "run.json", n);
            return state.readRecord().value_or(RunRecord()).imageName == "kept" ? "" : "lost";
        });
        const auto certificate = CertificateAuthority::loadOrCreate(state.authority()).certificatePem();
        VERIFY_LIMIT(1 << 20, "limit of 1 MB", [&](size_t n) {
            pad(scratch, state.authority(), n);
            return CertificateAuthority::loadOrCreate(state.authority()).certificatePem() == certificate ? "" : "lost";
        });
        const Trust trust(scratch / "home", scratch.path());
        const HostPermission kept({TrustGrant::Kind::RunNestedVms});
        trust.grant({kept});
        VERIFY_LIMIT(64 << 20, "limit of 64 MB", [&](size_t n) {
            pad(scratch, childrenOf(scratch / "home/.airlock/trust").at(0), n);
            return trust.granted().contains(kept.grant) ? "" : "lost";
        });
    }
};

QTEST_GUILESS_MAIN(SandboxLimitsTest)
#include "limits_test.moc"
