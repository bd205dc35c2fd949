#include "linux/guard/reporter.h"

#include "linux/guard/guard_protocol.h"

#include <fcntl.h>
#include <unistd.h>

namespace airlock::guard {
namespace {

constexpr int reportBurst = 100;
constexpr std::chrono::milliseconds reportInterval{200};
constexpr std::chrono::seconds repeatPause{10};
constexpr size_t maxRemembered = 1000;
/// Together less than PIPE_BUF, so that the reports of several guards do not mix.
constexpr size_t maxPathBytes = 2000;
constexpr size_t maxReasonBytes = 2000;

} // namespace

Reporter::Reporter(const ShareTree& tree, int descriptor) : tree(tree), descriptor(descriptor) {
    fcntl(descriptor, F_SETFL, O_NONBLOCK);
}

bool Reporter::send(std::string_view action, const std::string& hostPath, const std::string& reason,
                    size_t others) const {
    const auto report = std::string(action) + '\0' + hostPath.substr(0, maxPathBytes) + '\0' +
                        reason.substr(0, maxReasonBytes) + '\0' + std::to_string(others) + '\0';
    return descriptor < 0 || write(descriptor, report.data(), report.size()) > 0;
}

void Reporter::refused(std::string_view action, const std::string& path, const std::string& reason) {
    const auto now = Clock::now();
    if (recent.size() > maxRemembered) recent.clear();
    auto& quietUntil = recent[path + '\0' + reason];
    if (now < quietUntil) return;
    quietUntil = now + repeatPause;
    last = {std::string(action), tree.hostPathOf(path), reason};
    ++leftOut;
    catchUp();
}

void Reporter::catchUp() {
    const auto now = Clock::now();
    if (leftOut == 0 || restored > now + reportBurst * reportInterval) return;
    restored = std::max(restored, now) + reportInterval;
    if (send(last[0], last[1], last[2], leftOut - 1)) leftOut = 0;
}

void Reporter::touchedRepository(const std::string& gitDirectory) {
    if (repositories.contains(gitDirectory)) return;
    if (repositories.size() == maxRemembered) repositories.clear();
    if (send(repositoryAction, tree.hostPathOf(gitDirectory), "", 0)) repositories.insert(gitDirectory);
}

void Reporter::busyDatabase(const std::string& path) {
    if (path != lastDatabase && send(databaseAction, tree.hostPathOf(path), "", 0)) lastDatabase = path;
}

void Reporter::madeWorktree(const std::string& guestPath) {
    send(worktreeAction, guestPath.substr(0, guestPath.find('\0')), "", 0);
}

} // namespace airlock::guard
