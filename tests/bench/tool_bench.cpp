// tool_bench PACKAGE [musl]: installs a tool from the registry in npm's settings, as a start would, and boots nothing.
// It prints the peak memory in MB of this process or of mkfs.erofs, whichever is higher, and the tool's file.
#include "engine/events/events.h"
#include "engine/image/store.h"
#include "engine/tools/tool_store.h"
#include "tests/support/scratch.h"

#include <QCoreApplication>

#include <iostream>
#include <sys/resource.h>

using namespace airlock;

struct NoProgress final : EventSink {
    void publish(const Event&) override {}
};

int main(int count, char** arguments) try {
    const QCoreApplication application(count, arguments);
    const auto installation = test::builtInstallation();
    auto platform = platformOf({.name = std::string(builtinImageName)}, installation);
    if (count > 2) platform.libc = Libc::Musl;
    NoProgress events;
    const auto tool =
        ToolStore(Environment::ofThisProcess(), installation).obtain({"tool", arguments[1]}, platform, {}, events);

    // This process's own ru_maxrss would include that of its parent at the fork.
    const auto status = readFile("/proc/self/status", 1 << 20).value();
    rusage helpers{};
    getrusage(RUSAGE_CHILDREN, &helpers);
    const double kilobytes = std::max<double>(std::stod(status.substr(status.find("VmHWM:") + 6)), helpers.ru_maxrss);
    std::cout << kilobytes / 1024 << ' ' << tool.file.string() << '\n';
} catch (const Error& reason) {
    std::cerr << reason.what() << '\n';
    return 1;
}
