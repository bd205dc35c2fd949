// airlock-service: runs one sandbox. A client starts it, with its end of a control connection as descriptor 3.

#include "app/service/life_cycle.h"
#include "app/terminal/signals.h"
#include "engine/base/system.h"
#include "engine/control/service_process.h"
#include "engine/report/exit_codes.h"

#include <QCoreApplication>

#include <cstdio>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

int main(int count, char** arguments) {
    using namespace airlock;
    if (count != 1 || !os::peerOf(ownerDescriptor)) {
        std::fputs("airlock starts this program by itself. Use `airlock start`.\n", stderr);
        return exitUsage;
    }
    os::tuneAllocator();
    prepareDescriptors();
    Signals signals;
    silenceLog();
    logQtMessages();
    const QCoreApplication application(count, arguments);
    const auto environment = Environment::ofThisProcess();
    const auto installation = Installation::ofThisProgram(environment);
    // The single-file airlock removes an old version's directory unless it is locked.
    const kj::AutoCloseFd ownFiles(open(installation.prefix.c_str(), O_RDONLY | O_CLOEXEC));
    flock(ownFiles, LOCK_SH | LOCK_NB);

    auto io = kj::setupAsyncIo();
    LifeCycle lifeCycle(io, environment, installation, signals);
    lifeCycle.run(kj::AutoCloseFd(ownerDescriptor));
    _exit(0);
}
