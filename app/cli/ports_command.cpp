#include "app/cli/await_answer.h"
#include "app/cli/bridge_commands.h"
#include "app/cli/console.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/control_client.h"

namespace airlock {
namespace {

/// Returns the host port and the guest port.
std::pair<uint16_t, uint16_t> parsePorts(const std::string& text) {
    const size_t colon = text.find(':');
    const auto host = parsePortNumber(text.substr(0, colon));
    const auto guest = colon == text.npos ? host : parsePortNumber(text.substr(colon + 1));
    if (!host || !guest)
        throw Error("expected a port from 1 to 65535, or HOST_PORT:GUEST_PORT, and found " + printable(text));
    return {*host, *guest};
}

QJsonObject portAsJson(const GuestPort& entry) {
    return {{"port", entry.port},
            {"listening", !entry.address.empty()},
            {"address", qt(entry.address)},
            {"process", qt(entry.process.name)},
            {"pid", static_cast<qint64>(entry.process.pid)},
            {"command", qt(entry.process.commandLine)},
            {"host_port", entry.hostPort == 0 ? QJsonValue() : entry.hostPort}};
}

} // namespace

int listPortsCommand(bool json, CommandContext context) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    const auto ports = awaitAnswer(sandbox.bridge().freshState(), context.signals, io).ports;
    QJsonArray array;
    std::vector<std::vector<std::string>> rows{{"PORT", "ADDRESS", "PROCESS", "ON THIS MACHINE"}};
    for (const auto& entry : ports) {
        array.append(portAsJson(entry));
        rows.push_back({std::to_string(entry.port), entry.address.empty() ? "not listening" : entry.address,
                        entry.process.name.empty() ? "-" : entry.process.name,
                        entry.hostPort == 0 ? "-" : "127.0.0.1:" + std::to_string(entry.hostPort)});
    }
    if (json) return printJson(QJsonDocument(array).toJson().toStdString());
    ports.empty() ? context.console.say("No server is listening in the sandbox.") : printTable(std::move(rows));
    return 0;
}

int forwardPortCommand(const std::string& ports, CommandContext context) {
    const auto [host, guest] = parsePorts(ports);
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    awaitAnswer(sandbox.bridge().forward(host, guest), context.signals, io);
    context.console.say("127.0.0.1:" + std::to_string(host) + " is forwarded to port " + std::to_string(guest) +
                        " in the sandbox until the sandbox stops.");
    return 0;
}

int closePortCommand(const std::string& ports, CommandContext context) {
    const auto host = parsePorts(ports).first;
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(context.connect(), io);
    awaitAnswer(sandbox.bridge().closePort(host), context.signals, io);
    context.console.say("Closed.");
    return 0;
}

} // namespace airlock
