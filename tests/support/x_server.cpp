#include "tests/support/x_server.h"

#include "engine/base/error.h"
#include "engine/base/log.h"
#include "tests/support/service.h"

#include <csignal>
#include <unistd.h>

namespace airlock::test {

XServer::XServer() {
    auto report = Pipe::make();
    auto command = commandFor(
        {"Xvfb", "-displayfd", "3", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-nolisten", "unix", "-noreset"},
        scratch.environment());
    command.descriptors = {{3, report.writeEnd}};
    server.emplace(command);
    report.writeEnd = nullptr;
    std::string name = ":";
    for (char digit = 0; read(report.readEnd, &digit, 1) == 1 && digit != '\n';) name += digit;
    if (name == ":") throw Error("Xvfb did not start");
    setenv("DISPLAY", name.c_str(), 1);
    setenv("HOME", scratch.path().c_str(), 1);
    setenv("XDG_RUNTIME_DIR", scratch.path().c_str(), 1);
    setenv("DBUS_SESSION_BUS_ADDRESS", ("unix:path=" + (scratch / "none").string()).c_str(), 1);
    setenv("QT_QPA_PLATFORM", "xcb", 1);
    std::signal(SIGPIPE, SIG_IGN);
    silenceLog();
}

void XServer::startWindowManager() {
    auto environment = scratch.environment();
    environment.variables["DISPLAY"] = Environment::ofThisProcess().get("DISPLAY").value_or("");
    windowManager.emplace(
        commandFor({"openbox", "--sm-disable", "--startup", "touch " + (scratch / "managed").string()}, environment));
    if (!eventually([this] { return exists(scratch / "managed"); })) throw Error("openbox did not start");
}

XServer::~XServer() = default;

} // namespace airlock::test
