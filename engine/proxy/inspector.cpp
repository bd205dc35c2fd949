#include "engine/proxy/inspector.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/masking.h"
#include "engine/route/address.h"

#include <spdlog/spdlog.h>

namespace airlock {
namespace {

using namespace http;

class CountedBody final : public Body {
public:
    /// `captured` may be null.
    CountedBody(kj::Own<Body> inner, uint64_t& total, std::string* captured)
        : inner(kj::mv(inner)), total(total), captured(captured) {}

    kj::Promise<std::string_view> read() override {
        return inner->read().then([this](std::string_view piece) {
            total += piece.size();
            if (captured) *captured += piece.substr(0, limits::capturedBodyBytes - captured->size());
            return piece;
        });
    }
    std::optional<uint64_t> length() const override { return inner->length(); }
    Headers takeTrailers() override { return inner->takeTrailers(); }

private:
    kj::Own<Body> inner;
    uint64_t& total;
    std::string* captured;
};

void count(kj::Own<Body>& body, uint64_t& total, std::string* captured = nullptr) {
    if (body.get()) body = kj::heap<CountedBody>(kj::mv(body), total, captured);
}

RequestEvent::Fields copyOf(const Headers& headers) {
    RequestEvent::Fields fields;
    fields.reserve(headers.fields.size());
    // Referer, Location, Link and others contain URLs.
    for (const auto& [name, value] : headers.fields)
        fields.emplace_back(name, value.find_first_of("?#@") != std::string::npos ? maskQuery(value) : value);
    return fields;
}

/// The host that the origin will route the request to, or an error. An absolute-form target is reduced to its path if
/// it names the dialled host.
std::expected<Authority, const char*> authorityOf(Request& request, const std::string& dialled) {
    const size_t hosts = request.headers.count("Host");
    if (hosts > 1 || (hosts == 0 && request.version != Version::Http10))
        return std::unexpected("it must have exactly one Host header");
    const auto host = hosts == 0 ? Authority{dialled} : Authority::parse(*request.headers.get("Host"));
    if (!host) return std::unexpected("its host is not valid");

    const std::string_view target = request.target;
    if (request.method == "CONNECT") {
        const auto end = Authority::parse(target);
        if (!end || !end->port || (hosts > 0 && end->host != host->host))
            return std::unexpected("its target is not its host");
        return *end;
    }
    if (target.starts_with('/') || target == "*") return *host;

    const auto scheme = target.find("://");
    if (scheme == target.npos) return std::unexpected("its target is not valid");
    const auto rest = target.substr(scheme + 3);
    const auto path = std::min(rest.find_first_of("/?"), rest.size());
    const auto named = Authority::parse(rest.substr(0, path));
    if (!named || named->host != host->host) return std::unexpected("its URL and its Host header disagree");
    if (named->host == dialled)
        request.target = (rest.substr(path).starts_with('/') ? "" : "/") + std::string(rest.substr(path));
    return *named;
}

class InspectedExchange final : public Exchange {
public:
    explicit InspectedExchange(Inspector& inspector)
        : inspector(inspector), shared(inspector.shared), report(shared.events, ++shared.lastRequestId),
          filter(shared.filter) {
        const auto& connection = *inspector.connection;
        context = {connection.host, connection.port, connection.tls};
        report->connection = connection.id;
        report->host = connection.host;
        report->port = connection.port;
        report->tls = connection.tls;
        report->process = connection.process;
        ++shared.openRequests;
    }

    ~InspectedExchange() noexcept(false) override {
        --shared.openRequests;
        applyVerdict();
        report->scripts = std::move(context.scripts);
        report->secrets = std::move(context.secrets);
        if (!concluded) report.fail("the connection or the stream was closed before the response was complete");
    }

    kj::Promise<Response> respond(Request request) override {
        report->protocol = nameOf(request.version);
        report->method = request.method;
        report->target = maskQuery(request.target);
        report->headers = copyOf(request.headers);
        const bool captures = shared.captures > 0;
        count(request.body, report->bytesSent, captures ? &report->requestBody : nullptr);
        count(request.upgraded, report->bytesSent);

        if (inspector.denial && inspector.denial->unmatched) {
            report->unmatched = true;
            if (shared.approvals.holds()) report.hold();
            co_await inspector.seekApproval(*report);
        }
        auto response = check(request);
        report.announce();
        try {
            if (!response && filter && namesAgree)
                response = co_await filter->handle(std::move(request), context, inspector.origin);
            else if (!response)
                response = co_await inspector.origin(std::move(request));
            frame(*response, report->method);
        } catch (...) {
            response = failure(describeCurrentException());
        }
        applyVerdict();
        report->status = response->status;
        report->responseHeaders = copyOf(response->headers);
        report->timeToReply = report.elapsed();
        count(response->body, report->bytesReceived,
              captures && response->status != 101 ? &report->responseBody : nullptr);
        co_return std::move(*response);
    }

    void conclude(std::string error) override {
        concluded = true;
        applyVerdict();
        report.fail(std::move(error));
    }

private:
    /// The proxy's own response, if it refuses the request.
    std::optional<Response> check(Request& request) {
        if (inspector.denial) return deny(*inspector.denial);
        const auto authority = authorityOf(request, context.host);
        if (!authority) return refuse(400, std::string("airlock refused a malformed request: ") + authority.error());
        report->host = authority->host;
        for (const uint16_t port : {context.port, authority->port.value_or(context.port)}) {
            // If Host names the dialled host, its port is irrelevant: it cannot change where the connection goes.
            if (port != context.port && authority->host == context.host && request.method != "CONNECT") continue;
            if (const auto denial = inspector.clearance.denial(authority->host, port)) return deny(*denial);
            auto& names = inspector.clearance.names;
            if (names.size() >= limits::namesPerConnection && !names.contains({authority->host, port})) {
                return refuse(421, "airlock refused the request: this connection has named too many hosts");
            }
            names.emplace(authority->host, port);
        }
        namesAgree =
            authority->host == context.host && inspector.serverName == context.host && request.method != "CONNECT";
        if (!namesAgree && isRestricted(authority->host)) {
            return refuse(421, "airlock refused the request: middleware or a secret applies to it, so the dialled "
                               "name, the SNI and the Host header must be the same");
        }
        if (shared.openRequests > limits::requests) {
            return refuse(503, "airlock refused the request: " + std::to_string(limits::requests) +
                                   " requests are already in progress");
        }
        report->allowed = true;
        auto decision = inspector.clearance.decide(authority->host, context.port);
        report->rule = std::move(decision.rule);
        report->unmatched = decision.unmatched;
        return std::nullopt;
    }

    bool isRestricted(const std::string& authority) const {
        return filter && (filter->restricts(authority, context.port) || filter->restricts(context.host, context.port) ||
                          filter->restricts(inspector.serverName, context.port));
    }

    Response deny(const Denial& denial) {
        report->rule = denial.rule;
        report->unmatched = denial.unmatched;
        if (denial.unmatched) report->approval = inspector.clearance.outcome;
        report.fail(denial.reason);
        return textResponse(403, denial.page);
    }

    Response refuse(unsigned status, const std::string& reason) {
        report.fail(reason);
        return textResponse(status, reason + ".\n");
    }

    Response failure(const std::string& error) {
        applyVerdict();
        const auto reason =
            "airlock got no response from " + joinHostPort(context.host, context.port) + ": " + printable(error);
        spdlog::info("{}", reason);
        auto response = refuse(502, reason);
        frame(response, report->method);
        return response;
    }

    void applyVerdict() {
        if (context.verdict.kind == Verdict::Kind::Passed) return;
        if (context.verdict.kind == Verdict::Kind::Denied) report->allowed = false;
        report->rule = context.verdict.entry;
        report.fail(context.verdict.reason);
    }

    Inspector& inspector;
    SharedState& shared;
    Report<RequestEvent> report;
    std::shared_ptr<Filter> filter;
    RequestContext context;
    bool namesAgree = false;
    bool concluded = false;
};

} // namespace

kj::Own<http::Exchange> Inspector::begin() {
    hasBeenAsked = true;
    ++connection->requests;
    return kj::heap<InspectedExchange>(*this);
}

void Inspector::noteMalformed(std::string error) {
    hasBeenAsked = true;
    connection.fail("malformed request: " + error);
}

} // namespace airlock
