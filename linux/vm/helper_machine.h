// A machine that consists of helper programs: a VMM, and a file server for each share.
#pragma once

#include "engine/vm/machine.h"
#include "linux/vm/file_reports.h"
#include "linux/vm/helper.h"
#include "linux/vm/share_changes.h"

namespace airlock {

struct Installation;

/// The dependencies for starting a machine.
struct MachineDependencies {
    const Installation& installation;
    const Jail& jail;
    kj::AsyncIoContext& io;
};

class HelperMachine : public Machine {
public:
    ~HelperMachine() noexcept(false) override;

    kj::AsyncIoStream& controlStream() override { return *control; }
    kj::AsyncIoStream& networkStream() override { return *network; }
    uint32_t maxSharedInodes() override;
    kj::Promise<FileReport> nextFileReport() override { return reports->next(); }
    kj::Promise<std::vector<ShareChanges>> nextChanges() override { return changes->next(); }
    kj::Promise<std::string> whenStopped() override;
    bool wasKilled() override;
    std::string lastOutput() override;

protected:
    /// `listeners` has a socket for each share, to which the VMM connects or is connected.
    void launch(HelperCommand vmm, const MachineSpec& spec, const std::vector<kj::AutoCloseFd>& listeners,
                MachineDependencies dependencies);

    kj::Own<kj::AsyncIoStream> control;
    kj::Own<kj::AsyncIoStream> network;

private:
    kj::Own<FileReports> reports;
    kj::Own<ShareChangeReader> changes;
    std::vector<kj::Own<Helper>> helpers;
};

} // namespace airlock
