#include "engine/bridge/ssh_agent/ssh_agent.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/bridge/base/bridge_limits.h"
#include "engine/bridge/ssh_agent/agent_messages.h"
#include "engine/bridge/ssh_agent/host_signature.h"
#include "engine/proxy/base/stream.h"
#include "engine/proxy/dial/dialler.h"
#include "schema/ssh_wire.h"

namespace airlock {
namespace {

constexpr size_t shownUserBytes = 64;

/// Returns fewer bytes only at the end of the stream.
kj::Promise<std::string> readExactly(Stream& stream, size_t size) {
    std::string data;
    while (data.size() < size && co_await stream.fill()) {
        const auto piece = stream.buffered().substr(0, size - data.size());
        data += piece;
        stream.consume(piece.size());
    }
    co_return data;
}

/// Empty at the end of the stream.
kj::Promise<std::string> readAgentMessage(Stream& stream) {
    const auto prefix = co_await readExactly(stream, 4);
    if (prefix.empty()) co_return std::string();
    const size_t size = SshReader(prefix).uint32();
    if (size == 0 || size > bridgeLimits::agentMessageBytes) throw MalformedSshMessage();
    auto message = co_await readExactly(stream, size);
    if (message.size() < size) throw MalformedSshMessage();
    co_return message;
}

} // namespace

/// One guest connection. Each has its own connection to the user's agent, because a session binding applies to a
/// connection.
class SshAgent::Session {
public:
    explicit Session(SshAgent& agent) : agent(agent), context(agent.context), config(context.config.sshAgent) {}
    ~Session() noexcept(false) {
        if (upstream.get()) upstream->closeQuietly();
    }

    kj::Promise<std::string> answer(std::string message) {
        action = "use the agent";
        try {
            if (!agent.messages.take()) throw Error("the sandbox asks too often");
            const auto request = parseAgentRequest(message);
            if (const auto* binding = std::get_if<BindSession>(&request)) co_return co_await bind(*binding, message);
            if (const auto* data = std::get_if<SignData>(&request)) co_return co_await sign(*data, message);
            if (!std::holds_alternative<ListKeys>(request)) throw Error("the sandbox may only list keys and sign");
            const auto listed = co_await pass(message);
            co_return withChosenKeys(listed, [this](std::string_view key) { return isChosen(key); });
        } catch (...) {
            if (!action.empty()) context.activity.record(BridgeFeature::SshAgent, action, describeCurrentException());
            co_return std::string(agentFailure);
        }
    }

private:
    bool isChosen(std::string_view key) const { return agent.keys.fingerprints.contains(fingerprintOf(key)); }

    kj::Promise<std::string> pass(std::string_view message) {
        if (!upstream.get())
            upstream = socketStream(co_await dialUnixSocket(*context.io.lowLevelProvider, agent.keys.socket));
        upstream->write(SshWriter().string(message).data);
        auto reply = co_await readAgentMessage(*upstream);
        if (reply.empty()) throw Error("your SSH agent closed the connection");
        co_return reply;
    }

    kj::Promise<std::string> bind(BindSession binding, std::string_view message) {
        // A server that has a host certificate presents it, even to a client that knows only the plain key.
        const auto plainKey = withoutCertificate(binding.hostKey);
        action = "log in to the host with the key " + fingerprintOf(plainKey);
        // With ProxyJump each hop has a connection of its own. A second binding means a forwarded agent.
        if (std::exchange(wasBound, true) || binding.isForwarding) {
            sessionId.clear();
            isForwarded = true;
            throw Error("the agent cannot be forwarded further");
        }
        if (!agent.keys.hosts.contains(plainKey))
            throw Error("it is not among ssh_agent.hosts, or known_hosts has another key for it");
        if (!isSignedBy(plainKey, binding.signature, binding.sessionId))
            throw Error("that host has not signed this session");
        sessionId = binding.sessionId;
        hostKey = binding.hostKey;
        hostName = agent.keys.hosts.find(plainKey)->second;
        co_await pass(message); // enforces `ssh-add -h` constraints; other agents may reject it
        co_return std::string(agentSuccess);
    }

    /// Describes what the signature is for. Throws if signing it is not allowed.
    std::string purposeOf(const SignData& request) const {
        const auto data = parseSignedData(request.data);
        if (isForwarded) throw Error("the agent cannot be forwarded further");
        if (const auto* file = std::get_if<FileSignature>(&data)) {
            if (file->nameSpace != "git") throw Error("only git's commits and tags may be signed");
            if (config.signing == SshAgentConfig::Signing::Never) throw Error("ssh_agent.sign_commits is \"never\"");
            return "sign a git commit or tag";
        }
        const auto& login = std::get<SshLogin>(data);
        if (sessionId.empty() || login.sessionId != sessionId || login.key != request.key ||
            (!login.hostKey.empty() && login.hostKey != hostKey))
            throw Error("the login is not bound to one of ssh_agent.hosts, which requires OpenSSH 8.9 or later");
        return "log in to " + hostName + " as \"" + printable(login.user.substr(0, shownUserBytes)) + "\"";
    }

    kj::Promise<std::string> sign(SignData request, std::string_view message) {
        const auto key = fingerprintOf(request.key);
        action = "sign with " + key;
        if (!isChosen(request.key)) throw Error("that key is not among ssh_agent.keys");
        const auto purpose = purposeOf(request);
        action = purpose + " with " + key;
        if (!agent.signatures.take()) throw Error("the sandbox asks for signatures too often");
        if (config.confirm) {
            auto asked = std::exchange(action, ""); // if ask() throws, it has already recorded the refusal
            auto answered = context.consent.ask(
                {.feature = BridgeFeature::SshAgent, .question = "Use your SSH key to " + purpose + "?", .detail = key},
                asked);
            action = std::move(asked);
            if (const auto refusal = co_await kj::mv(answered); !refusal.empty()) throw Error(refusal);
        }
        auto reply = co_await pass(message);
        if (reply == agentFailure) throw Error("your SSH agent has refused");
        context.activity.record(BridgeFeature::SshAgent, action);
        co_return reply;
    }

    SshAgent& agent;
    BridgeContext& context;
    const SshAgentConfig& config;
    kj::Own<Stream> upstream;
    /// Describes the current request in the audit log.
    std::string action;
    bool wasBound = false;
    bool isForwarded = false;
    /// Empty unless a host in ssh_agent.hosts has signed the session id.
    std::string sessionId;
    std::string hostKey;
    std::string hostName;
};

SshAgent::SshAgent(BridgeContext& context, const SshKeys& keys)
    : context(context), keys(keys),
      messages(context.activity.timer, bridgeLimits::agentMessages, bridgeLimits::agentMessageInterval),
      signatures(context.activity.timer, bridgeLimits::signatures, bridgeLimits::signatureInterval) {}

kj::Promise<void> SshAgent::serve(Stream& guest) {
    if (open == bridgeLimits::agentConnections)
        context.activity.refuse(BridgeFeature::SshAgent, "use the agent", "too many connections are open");
    ++open;
    KJ_DEFER(--open);
    Session session(*this);
    for (;;) {
        auto message = co_await readAgentMessage(guest).catch_([this](kj::Exception&& error) -> std::string {
            if (error.getType() == kj::Exception::Type::DISCONNECTED) return "";
            context.activity.refuse(BridgeFeature::SshAgent, "use the agent", MalformedSshMessage().what());
        });
        if (message.empty()) co_return co_await guest.end();
        const auto reply = co_await session.answer(std::move(message));
        guest.write(SshWriter().string(reply).data);
        co_await guest.flush();
    }
}

} // namespace airlock
