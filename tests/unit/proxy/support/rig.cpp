#include "tests/unit/proxy/support/rig.h"

#include "engine/base/error.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <utility>

namespace airlock::test {
namespace {

template <typename Kind>
Kind awaitEnd(const EventRecord& record, uint64_t id) {
    Kind found;
    const auto hasEnded = [&] {
        for (const auto& event : record.all()) {
            const auto* traffic = std::get_if<Kind>(&event);
            if (traffic && traffic->id == id) found = *traffic;
        }
        return found.phase == TrafficPhase::Ended;
    };
    if (!eventually(hasEnded)) throw Error("no event ended number " + std::to_string(id));
    return found;
}

} // namespace

void EventRecord::publish(const Event& event) {
    const std::lock_guard lock(mutex);
    events.push_back(event);
}

std::vector<Event> EventRecord::all() const {
    const std::lock_guard lock(mutex);
    return events;
}

RequestEvent EventRecord::request(uint64_t id) const {
    return awaitEnd<RequestEvent>(*this, id);
}

ConnectionEvent EventRecord::connection(uint64_t id) const {
    return awaitEnd<ConnectionEvent>(*this, id);
}

Rule makeRule(std::string name, const std::vector<std::string>& allow, const std::vector<std::string>& deny,
              bool passthrough) {
    Rule rule{.name = std::move(name), .passthrough = passthrough};
    for (const auto& text : allow) rule.allow.push_back(Pattern::parse(text).value());
    for (const auto& text : deny) rule.deny.push_back(Pattern::parse(text).value());
    return rule;
}

RawClient::RawClient(uint16_t port) : socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const timeval patience{.tv_sec = 60};
    for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
        setsockopt(socket, SOL_SOCKET, option, &patience, sizeof patience);
    const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return;
    if (errno != ECONNRESET) throwSystemError("cannot connect");
    reset = true;
}

void RawClient::send(std::string_view bytes) {
    if (::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) != std::ssize(bytes)) reset = true;
}

void RawClient::halfClose() {
    shutdown(socket, SHUT_WR);
}

std::string RawClient::readUntil(std::string_view mark) {
    while (mark.empty() || !unread.contains(mark)) {
        char buffer[65536];
        const auto count = recv(socket, buffer, sizeof buffer, 0);
        if (count < 0 && errno == EAGAIN) throw Error("nothing came after: " + unread.substr(0, 1000));
        if (count <= 0) return std::exchange(unread, {}) + (count < 0 || reset ? "<reset>" : "<end>");
        unread.append(buffer, count);
    }
    auto text = unread.substr(0, unread.find(mark) + mark.size());
    unread.erase(0, text.size());
    return text;
}

Rig::Rig()
    : originCa(scratch / "origin-ca"), authority(CertificateAuthority::loadOrCreate(scratch / "ca.json")),
      trusted(scratch.write("ca.pem", authority.certificatePem())),
      setup{.environment = scratch.environment(), .authority = &authority, .events = &events} {
    setup.environment.variables["SSL_CERT_FILE"] = originCa.root;
}

void Rig::route(const std::string& pattern, uint16_t port) {
    setup.network.hosts.push_back({Pattern::parse(pattern).value(), "127.0.0.1", port});
}

Bridge& Rig::bridge() {
    if (!started) started.emplace(setup);
    return *started;
}

CommandResult Rig::curl(const std::vector<std::string>& arguments, const std::string& host, uint16_t port) {
    std::vector<std::string> command{
        "curl",     "-sS",   "--max-time",   "120",
        "--cacert", trusted, "--connect-to", "::127.0.0.1:" + std::to_string(bridge().expose(host, port))};
    command.insert(command.end(), arguments.begin(), arguments.end());
    return runCommand(commandFor(command, scratch.environment()));
}

std::string Rig::python(const std::string& script, const std::string& host, uint16_t port) {
    const std::string prelude =
        "import signal, socket, ssl, sys\nsignal.alarm(120)\nport, ca = int(sys.argv[1]), sys.argv[2]\n";
    return runTool({"python3", "-c", prelude + script, std::to_string(bridge().expose(host, port)), trusted},
                   scratch.environment());
}

} // namespace airlock::test
