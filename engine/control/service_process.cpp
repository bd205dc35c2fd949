#include "engine/control/service_process.h"

#include "engine/base/system.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"

namespace airlock {
namespace {

constexpr std::chrono::seconds exitPatience{2};

} // namespace

ServiceProcess::ServiceProcess(const Environment& environment, const Installation& installation) {
    auto [ours, theirs] = os::makeSocketPair();
    process.emplace(Command{.arguments = {installation.helper("airlock-service")},
                            .environment = environment.assignments(),
                            .descriptors = {{ownerDescriptor, theirs.get()}},
                            .isIndependent = true});
    socket = kj::mv(ours);
}

void ServiceProcess::awaitExit() {
    process->waitFor(exitPatience);
}

std::string ServiceProcess::describeLoss() {
    const auto code = process->waitFor(exitPatience);
    const auto fate = !code         ? "has hung up"
                      : *code > 128 ? "was killed by signal " + std::to_string(*code - 128)
                                    : "failed with code " + std::to_string(*code);
    return "the sandbox's service " + fate + ". What the sandbox had not yet written to its disk is lost. Start it " +
           "again; if this repeats, see .airlock/airlock.log.";
}

} // namespace airlock
