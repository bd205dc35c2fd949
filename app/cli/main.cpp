// Builds what the commands need, runs the one that was asked for, and reports its faults.

#include "app/cli/console.h"
#include "app/cli/failure.h"
#include "app/cli/grammar.h"
#include "app/cli/terminal_prompter.h"
#include "app/terminal/signals.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"
#include "engine/control/control_socket.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/setup/discovery.h"
#include "engine/vm/machine.h"

#include <QCoreApplication>

namespace airlock {
namespace {

int run(std::vector<std::string> words, Signals& signals) {
    const auto environment = Environment::ofThisProcess();
    int code = exitFailure;
    const auto invocation = parseCommandLine(std::move(words), environment, code);
    if (!invocation.action) return code;

    Console console(environment, invocation.quiet);
    try {
        const auto installation = Installation::ofThisProgram(environment);
        const auto backend = makeBackend(installation);
        TerminalPrompter prompter(console, signals);
        return invocation.action({environment, installation, *backend, console, prompter, signals});
    } catch (...) {
        return reportCurrentException(console, signals);
    }
}

} // namespace

ConfigSources CommandContext::sources() const {
    return {locateProject(std::filesystem::current_path(), environment.home()).project, environment.home()};
}

ControlConnection CommandContext::connect(const std::string& name) const {
    if (name.empty()) return connectToNearestSandbox(std::filesystem::current_path(), environment.home());
    auto connection = connectToListed(SandboxList(environment.home()).named(name), environment.home());
    if (!connection) throw Error("the sandbox " + name + " is not running.");
    return std::move(*connection);
}

std::filesystem::path CommandContext::directoryOf(const std::string& name) const {
    return name.empty() ? std::filesystem::current_path() : SandboxList(environment.home()).named(name).project;
}

} // namespace airlock

int main(int count, char** arguments) {
    airlock::os::tuneAllocator();
    airlock::prepareDescriptors();
    airlock::Signals signals;
    airlock::silenceLog();
    airlock::logQtMessages();
    int forQt = 1; // Qt would take options of its own out of the guest's command
    const QCoreApplication application(forQt, arguments);
    return airlock::run({arguments + 1, arguments + count}, signals);
}
