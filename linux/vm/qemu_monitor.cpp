#include "linux/vm/qemu_monitor.h"

#include "engine/base/json.h"

namespace airlock {
namespace {

/// A guest that has broken into QEMU could send anything.
constexpr size_t maxMonitorLineBytes = 64 << 10;
constexpr size_t maxRunStateBytes = 40;

/// The name of the state in which the VM has paused. Empty if the monitor closes first.
kj::Promise<std::string> readUntilPaused(kj::Own<kj::AsyncIoStream> monitor) {
    std::string unread;
    char buffer[1024];
    while (const size_t count = co_await monitor->tryRead(buffer, 1, sizeof buffer)) {
        unread.append(buffer, count);
        for (size_t end = 0; (end = unread.find('\n')) != unread.npos; unread.erase(0, end + 1)) {
            const auto message = jsonObjectIn(unread.substr(0, end));
            const auto state = stringIn(message["return"]["status"]);
            if (!state.empty() && state != "running" && state != "prelaunch") co_return state;

            // Events only start after the greeting is answered, and the VM may have paused before that.
            const bool isGreeting = message.contains("QMP");
            if (!isGreeting && message["event"] != "STOP") continue;
            std::string commands = isGreeting ? R"({"execute": "qmp_capabilities"})" : "";
            commands += R"({"execute": "query-status"})";
            co_await monitor->write(commands.data(), commands.size());
        }
        if (unread.size() > maxMonitorLineBytes) unread.clear();
    }
    co_return "";
}

} // namespace

kj::Promise<std::string> whenQemuPauses(kj::Own<kj::AsyncIoStream> monitor) {
    return readUntilPaused(kj::mv(monitor))
        .catch_([](kj::Exception&&) { return std::string(); })
        .then([](const std::string& state) -> kj::Promise<std::string> {
            if (state.empty()) return kj::NEVER_DONE; // QEMU's exit code is more informative
            return "QEMU paused it on an error (" + state.substr(0, maxRunStateBytes) + ")";
        });
}

} // namespace airlock
