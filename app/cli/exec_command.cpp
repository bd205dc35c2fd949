#include "app/cli/attachment.h"
#include "app/cli/commands.h"
#include "engine/control/control_client.h"
#include "engine/host/environment.h"
#include "engine/host/error.h"

namespace airlock {

int execCommand(const ExecArguments& arguments, CommandContext context) {
    const auto here = std::filesystem::current_path();
    ProcessRequest request{.command = arguments.command,
                           .environment = arguments.environment,
                           .directory = arguments.directory.empty() ? here : here / arguments.directory,
                           .login = arguments.login};
    requestTerminal(request, context.environment);

    auto io = kj::setupAsyncIo();
    ControlClient sandbox(here, io);
    auto process = sandbox.spawn(request);
    try {
        return attach(*process, io, context.signals).wait(io.waitScope);
    } catch (const kj::Exception& fault) {
        if (fault.getType() != kj::Exception::Type::DISCONNECTED) throw;
        throw Error("the sandbox stopped while the command ran. Start it again with `airlock start`.");
    }
}

} // namespace airlock
