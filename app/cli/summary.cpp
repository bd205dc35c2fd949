#include "app/cli/summary.h"

#include "engine/config/config.h"

namespace airlock {
namespace {

const std::string& textOf(const std::string& text) {
    return text;
}

const std::string& textOf(const Pattern& pattern) {
    return pattern.text;
}

template <typename Item>
std::string joined(const std::vector<Item>& items) {
    std::string text;
    for (const auto& item : items) text += (text.empty() ? "" : ", ") + textOf(item);
    return text;
}

/// A heading with a line for each entry, or nothing if there is none.
template <typename Entry, typename Describe>
std::string section(const char* heading, const std::vector<Entry>& entries, Describe describe) {
    if (entries.empty()) return "";
    std::string text = std::string(heading) + ":\n";
    for (const auto& entry : entries) text += "  " + describe(entry) + "\n";
    return text;
}

std::string describeRule(const Rule& rule) {
    std::string text = rule.name + ":";
    if (!rule.allow.empty()) text += " allow " + joined(rule.allow);
    if (!rule.deny.empty()) text += (rule.allow.empty() ? " deny " : "; deny ") + joined(rule.deny);
    return text + (rule.passthrough ? " (passthrough)" : "");
}

} // namespace

std::string summarise(const Config& config) {
    using std::to_string;
    const auto& network = config.network;
    const auto withPaths = [](const auto& entry) { return entry.name + ": " + joined(entry.paths); };
    auto text = section("Caches", config.disk.caches, withPaths);
    text += section("Mounts", config.mounts, [](const MountConfig& mount) {
        return mount.name + ": " + mount.source + " -> " + mount.target + (mount.readOnly ? " (read-only)" : "");
    });
    text += section("Masks", config.masks, withPaths);
    text += "Policy:   " + std::string(nameOf(network.policy)) + "\n";
    text += section("Rules", network.rules, describeRule);
    text += section("Middleware", network.middleware,
                    [](const MiddlewareConfig& entry) { return entry.name + ": " + joined(entry.target); });
    text += section("Secrets", network.secrets, [](const SecretConfig& secret) {
        return secret.name + ": " + secret.env + " for " + joined(secret.hosts);
    });
    text += section("Hosts", network.hosts, [](const HostOverride& entry) {
        return entry.pattern.text + " -> " + entry.host + (entry.port ? " port " + to_string(*entry.port) : "");
    });
    text += section("Ports to the host", network.toHost, [](const PortForward& port) {
        return port.name + ": guest " + to_string(port.guestPort) + " -> host " + to_string(port.hostPort);
    });
    text += section("Ports to the guest", network.toGuest, [](const PortForward& port) {
        return port.name + ": host " + to_string(port.hostPort) + " -> guest " + to_string(port.guestPort);
    });
    return text + section("Sockets", network.sockets, [](const SocketForward& socket) {
               return socket.name + ": guest " + socket.guestPath + " -> host " + socket.hostPath;
           });
}

} // namespace airlock
