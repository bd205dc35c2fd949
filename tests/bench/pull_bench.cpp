// pull_bench IMAGE: pulls from a plain HTTP registry, as a start would, and boots nothing. It prints the
// peak memory of this process in MB.
#include "engine/events/events.h"
#include "engine/image/store.h"
#include "tests/support/scratch.h"

#include <QCoreApplication>

#include <iostream>

int main(int count, char** arguments) {
    using namespace airlock;
    struct Deaf final : EventSink {
        void publish(const Event&) override {}
    } events;
    const QCoreApplication application(count, arguments);
    ImageStore(Environment::ofThisProcess(), test::builtInstallation())
        .obtain({arguments[1], ImageConfig::Resolution::Registry, true}, {}, events);
    const auto status = readFile("/proc/self/status", 1 << 20).value();
    std::cout << std::stod(status.substr(status.find("VmHWM:") + 6)) / 1024 << '\n';
}
