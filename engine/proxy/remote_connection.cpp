#include "engine/proxy/remote_connection.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/detection.h"
#include "engine/proxy/forwarding.h"
#include "engine/proxy/http/pool.h"
#include "engine/proxy/inspector.h"
#include "engine/route/address.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

constexpr uint16_t webPorts[] = {80, 443, 8080, 8443};
/// FTP, SSH, Telnet, mail and MySQL: their clients send nothing until the server's greeting.
constexpr uint16_t greetingPorts[] = {21, 22, 23, 25, 110, 143, 587, 3306};
constexpr const char* alpnHttp1 = "http/1.1";
constexpr const char* alpnHttp2 = "h2";

class RemoteConnection final : public Connection {
public:
    RemoteConnection(SharedState& shared, size_t& count, std::string name, uint16_t port)
        : Connection(shared, count), host(std::move(name)), port(port), serverName(host) {
        report->host = host;
        report->port = port;
    }

    kj::Promise<void> open() override {
        decide();
        const bool serverSpeaksFirst = std::ranges::contains(greetingPorts, port);
        if (mayBeApproved() && shared.approvals.holds()) report.hold();
        // On other ports, read the client's request first, so that the approval prompt can show it.
        if (serverSpeaksFirst) co_await seekApproval({});
        if (!denial) co_await dialAtOnce();
        if (!denial) co_return;
        noteDenial();
        spdlog::info("{}", denial->reason);
        if (report->passthrough || serverSpeaksFirst) throw Error(denial->reason);
    }

private:
    /// Checks the policy for the dialled name and, once it is known, the SNI.
    void decide() {
        denial = clearance.denial(host, port);
        if (!denial && serverName != host) denial = clearance.denial(serverName, port);
        deniedByPolicy = denial.has_value();
        if (denial) return noteDenial();
        const auto decision = clearance.decide(host, port);
        report->allowed = true;
        report->rule = decision.rule;
        report->unmatched = decision.unmatched;
        report->error.clear();
        report->approval = ApprovalOutcome::NotAsked;
        report->passthrough = decision.passthrough && !isServing;
        clearance.names.insert({{host, port}, {serverName, port}});
    }

    void noteDenial() {
        report->allowed = false;
        report->rule = denial->rule;
        report->unmatched = denial->unmatched;
        if (denial->unmatched) report->approval = clearance.outcome;
        report->error = denial->reason;
    }

    bool mayBeApproved() const { return denial && denial->unmatched; }

    /// Nothing is resolved or dialled until the user has answered.
    kj::Promise<void> seekApproval(const RequestEvent& request) {
        if (!mayBeApproved()) co_return;
        hasSoughtApproval = true;
        ApprovalEvent attempt{.host = host,
                              .port = port,
                              .tls = report->tls,
                              .method = request.method,
                              .target = request.target,
                              .process = report->process};
        co_await clearance.seek(attempt);
        attempt.host = serverName;
        if (serverName != host && !clearance.denial(host, port)) co_await clearance.seek(attempt);
        decide();
        if (isServing || report.isHeld()) report.announce();
    }

    /// Dials before the guest sends anything, because the origin may speak first and a closed port must look closed.
    kj::Promise<void> dialAtOnce() {
        const bool forwarded = !report->passthrough && shared.connector.forwarderFor(host, port);
        const bool tunnelled = !report->passthrough && shared.connector.tunnelFor(host, port);
        if (forwarded && port == 80) co_return;
        try {
            origin = co_await dial();
        } catch (...) {
            // Keep a corporate proxy's error for a 502. The proxy may also refuse CONNECT but accept plain HTTP.
            if (!denial && !forwarded && !tunnelled) throw;
            if (!denial) originError = describeCurrentException();
        }
    }

    /// Every dial is checked by the host-local guard, since a name may resolve differently each time.
    kj::Promise<kj::Own<Stream>> dial() {
        if (origin.get()) co_return kj::mv(origin);
        if (!originError.empty()) throw Error(std::exchange(originError, {}));
        const Connector::AddressCheck isDenied = [this](const std::string& address, uint16_t number) {
            return denialOfRange(address, number).has_value();
        };
        auto route =
            co_await shared.connector.open(host, port, shared.policy.decide(host, port).namedExactly, isDenied);
        if (!route.stream.get()) {
            denial = denialOfRange(route.denied.first, route.denied.second)
                         .value_or(Denial::asHostLocal(host, port, route.localAddress));
            throw Error(denial->reason);
        }
        dialledAddresses = std::move(route.addresses);
        reachedHostLocal = reachedHostLocal || !route.localAddress.empty();
        co_return kj::mv(route.stream);
    }

    std::optional<Denial> denialOfRange(const std::string& address, uint16_t number) const {
        const auto rule = shared.policy.ruleDenyingRangeOf(address, number);
        return rule ? std::optional(Denial::asDeniedRange(*rule, host, port, address)) : std::nullopt;
    }

    std::optional<std::string> reasonToClose() override {
        if (deniedByPolicy && !mayBeApproved() && !clearance.denial(serverName, port) &&
            !clearance.denial(host, port)) {
            return "it is now allowed, and must be opened again";
        }
        for (const auto& [name, number] : clearance.names) {
            if (const auto found = clearance.denial(name, number)) return found->reason;
        }
        for (const auto& address : dialledAddresses) {
            if (const auto found = denialOfRange(address, port)) return found->reason;
        }
        if (reachedHostLocal && !shared.policy.decide(host, port).namedExactly) return "no rule names this local host";
        return std::nullopt;
    }

    kj::Promise<void> serve() override {
        isServing = true;
        // A client that disconnects without a request, such as one that pins certificates, still gets an inbox entry.
        KJ_DEFER(if (!hasSoughtApproval && mayBeApproved() && clearance.denial(serverName, port)) shared.approvals.note(
            {.host = serverName, .port = port, .tls = report->tls, .process = report->process}));
        if (report->passthrough) co_return co_await relay(*origin);
        auto protocol = co_await detectProtocol();
        if (protocol == Protocol::Tls && shared.authority) {
            const auto agreed = co_await interceptTls();
            protocol = agreed == alpnHttp2 ? Protocol::Http2 : Protocol::Http1;
            if (agreed != alpnHttp2 && agreed != alpnHttp1) protocol = co_await detectProtocol();
            priorKnowledge = protocol == Protocol::Http2 && agreed != alpnHttp2;
        } else {
            priorKnowledge = protocol == Protocol::Http2;
        }

        if (protocol == Protocol::Http1 || protocol == Protocol::Http2) co_return co_await serveHttp(protocol);
        if (!guest->buffered().empty() || guest->isQuiet())
            co_await seekApproval({}).exclusiveJoin(remote.whenWriteDisconnected());
        if (denial) throw Error(denial->reason);
        if (evadesFilter())
            throw Error("middleware or a secret applies to this host, so only HTTP is allowed on this port");
        if (!origin.get()) origin = co_await (report->tls ? dialTls() : dial());
        co_await relay(*origin, protocol == Protocol::Undecided ? relayWhileUndecided(*guest, *origin) : kj::READY_NOW);
    }

    /// A web server may answer bytes that we do not parse as a request, and relaying would bypass the filter.
    bool evadesFilter() {
        return shared.filter && std::ranges::contains(webPorts, port) &&
               (shared.filter->restricts(host, port) || shared.filter->restricts(serverName, port));
    }

    kj::Promise<Protocol> detectProtocol() {
        auto detected = detect(*guest, origin.get(), shared.timer);
        if (origin.get()) return detected;
        const auto patience = std::ranges::contains(webPorts, port) ? limits::deniedWebSilence : limits::deniedSilence;
        return detected.exclusiveJoin(shared.timer.afterDelay(patience).then([] { return Protocol::Undecided; }));
    }

    template <typename Result>
    kj::Promise<Result> inTime(kj::Promise<Result> handshake) {
        return handshake.exclusiveJoin(
            failAfter<Result>(shared.timer, limits::handshakeTime, "the handshake timed out"));
    }

    /// The origin's handshake comes first, so that the guest is offered what the origin speaks.
    /// Resolves with the protocol agreed with the guest.
    kj::Promise<std::string> interceptTls() {
        report->tls = true;
        auto session = kj::heap<TlsSession>(shared.tls, kj::mv(guest));
        const auto hello = co_await inTime(session->readHello());
        checkServerName(hello.serverName);

        const bool offersHttp1 = std::ranges::contains(hello.protocols, alpnHttp1);
        const bool offersHttp2 = std::ranges::contains(hello.protocols, alpnHttp2);
        offer = hello.protocols;
        if (offersHttp2 && !offersHttp1) offer.emplace_back(alpnHttp1);
        try {
            if (!denial) origin = co_await dialTls();
        } catch (...) {
            originError = describeCurrentException(); // for the first request's 502
        }

        auto agreed = originProtocol;
        if (!std::ranges::contains(hello.protocols, agreed))
            agreed = offersHttp1 ? alpnHttp1 : offersHttp2 ? alpnHttp2 : "";
        if (denial && offersHttp1) offer = {alpnHttp1}; // after approval, the origin must use the guest's protocol
        try {
            co_await inTime(session->accept(shared.authority->leafFor(serverName), agreed));
        } catch (...) {
            const auto error = describeCurrentException();
            hintAtPinning("aborted the TLS handshake (" + error + ")");
            throw Error("the client aborted the TLS handshake: " + error);
        }
        guest = kj::heap<Stream>(kj::mv(session));
        co_return agreed;
    }

    void checkServerName(const std::string& sent) {
        if (sent.empty()) return;
        const auto name = canonicalHost(sent);
        if (!name) throw Error("the SNI is not a valid host name");
        serverName = *name;
        if (denial) return;
        decide();
        if (denial) origin = nullptr;
    }

    void hintAtPinning(const std::string& what) const {
        if (denial) return;
        spdlog::warn("A client of {} {}. If it pins certificates or has a trust store of its own, allow the host in a "
                     "rule with `passthrough = true`.",
                     joinHostPort(serverName, port), printable(what));
    }

    kj::Promise<kj::Own<Stream>> dialTls() {
        auto session = kj::heap<TlsSession>(shared.tls, co_await dial());
        try {
            co_await inTime(session->connect(serverName, offer));
        } catch (...) {
            throw Error("TLS with " + serverName + " failed: " + describeCurrentException());
        }
        originProtocol = session->protocol();
        co_return kj::heap<Stream>(kj::mv(session));
    }

    bool originSpeaksHttp2() const {
        return originProtocol == alpnHttp2 || (priorKnowledge && originProtocol != alpnHttp1);
    }

    kj::Own<http::Client> clientOver(kj::Own<Stream> stream) {
        if (originSpeaksHttp2()) return http::makeHttp2Client(kj::mv(stream), report->tls);
        return http::makeHttp1Client(kj::mv(stream), shared.timer);
    }

    kj::Promise<void> serveHttp(Protocol protocol) {
        settle(); // a client that cares waits for its response
        report->protocol = nameOf(protocol == Protocol::Http2 ? http::Version::Http2 : http::Version::Http11);
        const auto* forwarder = report->tls || priorKnowledge ? nullptr : shared.connector.forwarderFor(host, port);
        if (forwarder) origin = nullptr;
        const auto connect = [this, forwarder] {
            auto stream = forwarder ? shared.connector.openProxy(*forwarder) : report->tls ? dialTls() : dial();
            return stream.then([this](kj::Own<Stream> opened) { return clientOver(kj::mv(opened)); });
        };
        http::Pool pool(origin.get() ? clientOver(kj::mv(origin)) : kj::Own<http::Client>(), connect,
                        originSpeaksHttp2());

        Inspector inspector(shared, report, clearance);
        inspector.serverName = serverName;
        inspector.denial = denial;
        inspector.seekApproval = [this, &inspector](const RequestEvent& request) {
            return seekApproval(request).then([this, &inspector] { inspector.denial = denial; });
        };
        inspector.origin = [this, forwarder, &pool](http::Request request) {
            if (forwarder) return sendThrough(*forwarder, pool, std::move(request), host, port);
            return pool.send(std::move(request));
        };
        auto served = (protocol == Protocol::Http2 ? http::serveHttp2(*guest, inspector)
                                                   : http::serveHttp1(*guest, inspector, shared.timer))
                          .exclusiveJoin(remote.whenWriteDisconnected())
                          .fork();
        co_await settled(served.addBranch());
        if (report->tls && !inspector.hasBeenAsked) hintAtPinning("closed the connection without a request");
        co_await served.addBranch();
    }

    const std::string host;
    const uint16_t port;
    /// The name on both certificates: the SNI, else the dialled host.
    std::string serverName;
    Clearance clearance{shared};
    std::optional<Denial> denial;
    bool deniedByPolicy = false;
    bool isServing = false;
    bool hasSoughtApproval = false;
    bool reachedHostLocal = false;
    std::vector<std::string> dialledAddresses;

    /// The connection from dialAtOnce(), until it is used, or the error from dialling it.
    kj::Own<Stream> origin;
    std::string originError;
    std::vector<std::string> offer;
    std::string originProtocol;
    /// The guest speaks HTTP/2 without having negotiated it, so the origin must too.
    bool priorKnowledge = false;
};

} // namespace

kj::Own<Connection> makeRemoteConnection(SharedState& shared, size_t& count, std::string host, uint16_t port) {
    return kj::heap<RemoteConnection>(shared, count, std::move(host), port);
}

} // namespace airlock
