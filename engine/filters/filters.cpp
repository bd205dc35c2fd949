#include "engine/filters/filters.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/tree.h"
#include "engine/filters/base/content_coding.h"
#include "engine/filters/base/filter_limits.h"
#include "engine/filters/base/request_path.h"
#include "engine/filters/injection.h"
#include "engine/filters/lua/script.h"
#include "engine/filters/scrubbing.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/masking.h"

#include <algorithm>
#include <mutex>
#include <set>

namespace airlock {
namespace {

constexpr auto redacted = "[redacted]";
/// The placeholder that the agent presets give the guest.
constexpr auto credentialStandIn = "airlock-placeholder";

struct Secret {
    std::string name;
    SecretScope scope;
    Swaps toReal;
    Swaps toPlaceholder;

    bool mayGoTo(const std::string& target, const http::RequestContext& context) const {
        bool isRestricted = false;
        for (const auto& [host, prefix] : scope.paths) {
            if (!host.matches(context.host, context.port)) continue;
            isRestricted = true;
            // Dot segments, plain or escaped, could lead the server out of the prefix.
            const auto settled = target.starts_with(prefix) ? settlePath(target) : std::nullopt;
            if (settled && !settled->resolved) return true;
        }
        return !isRestricted;
    }
};

/// A config, ready to run.
struct Plan {
    std::vector<Script> scripts;
    std::vector<Secret> secrets;
    std::map<std::string, std::string> guestVariables;
    uint64_t maxBodySize = 0;
};

Swaps sharedSwaps(std::vector<Swap> swaps) {
    return std::make_shared<const std::vector<Swap>>(std::move(swaps));
}

Swaps redactionOf(const std::string& secret) {
    auto forms = *swapsForEveryForm(secret, secret);
    for (auto& form : forms) form.to = redacted;
    return sharedSwaps(std::move(forms));
}

void checkSecret(const SecretConfig& secret) {
    const auto& [value, key, origin, isOptional] = secret.value;
    if (!http::isFieldValue(value)) {
        throwConfigError(origin, key,
                         "the value contains a line break or another control character, which a header cannot "
                         "carry. Remove that character and save the value again.");
    }
    if (value.size() < filterLimits::minSecretBytes) {
        throwConfigError(origin, key,
                         "expected at least " + std::to_string(filterLimits::minSecretBytes) +
                             " characters: a shorter value cannot be distinguished from other text in responses");
    }
}

/// Decodes a captured body, and masks the secrets and any value named like a credential.
void makeReadable(std::string& body, const RequestEvent::Fields& fields, const Replacer& redactor) {
    if (body.empty()) return;
    http::Headers headers;
    for (const auto& [name, value] : fields) headers.add(name, value);
    const size_t captured = body.size();
    const auto decoded = decodedStart(headers, std::move(body), limits::capturedBodyBytes);
    // Truncation may have split a secret.
    const bool isCut = std::max(captured, decoded.size()) >= limits::capturedBodyBytes;
    std::string buffer;
    body = http::maskText(redactor.empty() ? std::string_view(decoded)
                                           : redactor.apply(decoded, buffer, {.unfinished = isCut}).replaced);
}

class PlanFilter final : public http::Filter {
public:
    PlanFilter(std::shared_ptr<const Plan> plan, ScriptRunner::Redact redact, kj::Timer& timer,
               std::chrono::seconds scriptTime)
        : plan(std::move(plan)), redact(redact), timer(timer),
          runner(timer, scriptTime, this->plan->maxBodySize, std::move(redact)) {}

    kj::Promise<http::Response> handle(http::Request request, const http::RequestContext& context,
                                       http::Next next) override {
        auto route = routeTo(context.host, context.port);
        if (route.isBare()) return next(kj::mv(request));
        route.origin = std::move(next);
        return exchange(std::make_shared<Route>(std::move(route)), kj::mv(request), context);
    }

    bool restricts(std::string_view host, uint16_t port) const override { return !routeTo(host, port).isBare(); }

private:
    /// What applies to one request.
    struct Route {
        std::vector<const Script*> scripts;
        std::vector<const Secret*> secrets;
        http::Next origin;
        /// Empty if the response needs no scrubbing.
        Replacer scrubber;

        bool isBare() const { return scripts.empty() && secrets.empty(); }

        /// Called again after the scripts, which may have just sent a credential for the first time.
        void gatherScrubber() {
            scrubber = {};
            for (const auto* secret : secrets) scrubber.add(secret->toPlaceholder);
            for (const auto* script : scripts) {
                for (const auto& credential : script->credentials) {
                    if (credential->sent) scrubber.add(credential->toStandIn);
                }
            }
        }
    };

    Route routeTo(std::string_view host, uint16_t port) const {
        const auto applies = [&](const std::vector<Pattern>& patterns) {
            return std::ranges::any_of(patterns, [&](const auto& one) { return one.matches(host, port); });
        };
        Route route;
        for (const auto& script : plan->scripts) {
            if (applies(script.target)) route.scripts.push_back(&script);
        }
        for (const auto& secret : plan->secrets) {
            if (applies(secret.scope.hosts)) route.secrets.push_back(&secret);
        }
        return route;
    }

    kj::Promise<http::Response> exchange(std::shared_ptr<Route> route, http::Request request,
                                         const http::RequestContext& context) {
        if (request.onInterim) {
            request.onInterim = [route, pass = std::move(request.onInterim)](http::Interim interim) {
                route->scrubber.applyInPlace(interim.reason);
                scrubFields(interim.headers, route->scrubber);
                pass(std::move(interim));
            };
        }
        try {
            auto response = co_await step(*route, 0, kj::mv(request), context);
            if (!route->scrubber.empty()) scrubReply(response, route->scrubber, timer);
            co_return response;
        } catch (...) {
            const auto error = kj::getCaughtExceptionAsKj();
            const auto clean = redact(describe(error));
            kj::throwFatalException(kj::Exception(error.getType(), __FILE__, __LINE__, kj::str(clean.c_str())));
        }
    }

    kj::Promise<http::Response> step(Route& route, size_t index, http::Request request,
                                     const http::RequestContext& context) {
        if (index == route.scripts.size()) return leave(route, kj::mv(request), context);
        context.scripts.push_back(route.scripts[index]->name);
        return runner.run(*route.scripts[index], kj::mv(request), context,
                          [this, &route, index, &context](http::Request changed) {
                              return step(route, index + 1, kj::mv(changed), context);
                          });
    }

    static kj::Promise<http::Response> leave(Route& route, http::Request request, const http::RequestContext& context) {
        route.gatherScrubber();
        if (context.verifiedTls && !route.secrets.empty()) {
            Replacer placeholders;
            for (const auto* secret : route.secrets) {
                if (!secret->mayGoTo(request.target, context)) continue;
                placeholders.add(secret->toReal);
                if (containsPlaceholder(request.headers, secret->toReal) &&
                    !std::ranges::contains(context.secrets, secret->name))
                    context.secrets.push_back(secret->name);
            }
            auto reencoded = injectSecrets(request.headers, placeholders);
            if (!reencoded.empty()) route.scrubber.add(sharedSwaps(std::move(reencoded)));
        }
        if (!route.scrubber.empty()) askForReadableReply(request.headers);
        return route.origin(kj::mv(request));
    }

    std::shared_ptr<const Plan> plan;
    ScriptRunner::Redact redact;
    kj::Timer& timer;
    ScriptRunner runner;
};

} // namespace

struct Filters::State {
    std::mutex mutex;
    /// The values returned by lookups wrapped with watch().
    std::set<std::string> hostValues;
    /// Keyed by the guest's variable name.
    std::map<std::string, std::string> placeholders;
    std::map<std::string, std::shared_ptr<Credential>> credentials;
    std::set<std::string> redactedValues;
    Replacer redactor;
    std::shared_ptr<const Plan> plan = std::make_shared<Plan>();

    void redactFromNowOn(const std::string& value) {
        if (redactedValues.insert(value).second) redactor.add(redactionOf(value));
    }

    std::string redact(std::string_view text) {
        const std::scoped_lock lock(mutex);
        return redactor.apply(text);
    }

    void addSecret(Plan& next, const SecretConfig& secret) {
        const auto& value = secret.value.value;
        if (value.empty()) return; // as from ${NAME:}: the guest must not think that it has a token
        checkSecret(secret);
        const auto& placeholder =
            placeholders.try_emplace(secret.env, makePlaceholder(value, secret.scope.keepPrefixes)).first->second;
        next.secrets.push_back({secret.name + " (" + secret.env + ")", secret.scope,
                                sharedSwaps({{placeholder, value}}), swapsForEveryForm(value, placeholder)});
        next.guestVariables[secret.env] = placeholder;
        redactFromNowOn(value);
    }

    void addScript(Plan& next, const MiddlewareConfig& middleware) {
        auto script = compileScript(middleware);
        for (const auto& value : hostValues) {
            const auto containsIt = [&](const auto& variable) { return variable.second.contains(value); };
            if (value.size() < filterLimits::minSecretBytes || !std::ranges::any_of(script.env, containsIt)) continue;
            script.hostValues.add(redactionOf(value));
            if (value.size() < filterLimits::minCredentialBytes) continue;
            auto& credential = credentials[value];
            if (!credential) {
                credential = std::make_shared<Credential>();
                credential->toStandIn = swapsForEveryForm(value, fitted(credentialStandIn, value.size()));
                credential->forms.add(credential->toStandIn);
            }
            script.credentials.push_back(credential);
            redactFromNowOn(value);
        }
        next.scripts.push_back(std::move(script));
    }
};

Filters::Filters() : state(std::make_shared<State>()) {}

VariableLookup Filters::watch(VariableLookup lookup) {
    return [state = state, lookup = std::move(lookup)](const std::string& name) {
        auto value = lookup(name);
        if (!value) return value;
        // A token read from a file often ends in a line break, which a script may trim.
        const auto token = trimmed(*value);
        const std::scoped_lock lock(state->mutex);
        if (!token.empty()) state->hostValues.insert(token);
        return value;
    };
}

void Filters::configure(const NetworkConfig& config) {
    const std::scoped_lock lock(state->mutex);
    auto next = std::make_shared<Plan>();
    next->maxBodySize = config.maxBodySize;
    for (const auto& secret : config.secrets) state->addSecret(*next, secret);
    for (const auto& middleware : config.middleware) state->addScript(*next, middleware);
    std::ranges::sort(next->scripts, {}, &Script::name);
    state->plan = std::move(next);
}

std::map<std::string, std::string> Filters::guestVariables() const {
    const std::scoped_lock lock(state->mutex);
    return state->plan->guestVariables;
}

kj::Own<http::Filter> Filters::makeFilter(kj::Timer& timer, std::chrono::seconds scriptTime) const {
    const std::scoped_lock lock(state->mutex);
    return kj::heap<PlanFilter>(
        state->plan, [state = state](std::string_view text) { return state->redact(text); }, timer, scriptTime);
}

void RedactingSink::publish(const Event& event) {
    std::unique_lock lock(filters.state->mutex);
    const auto& redactor = filters.state->redactor;
    const auto* ended = std::get_if<RequestEvent>(&event);
    if (redactor.empty() && (!ended || (ended->requestBody.empty() && ended->responseBody.empty()))) {
        lock.unlock();
        return next.publish(event);
    }
    Event clean = event;
    if (auto* step = std::get_if<StepEvent>(&clean)) redactor.applyInPlace(step->title);
    if (auto* notice = std::get_if<NoticeEvent>(&clean)) redactor.applyInPlace(notice->text);
    if (auto* connection = std::get_if<ConnectionEvent>(&clean)) {
        redactor.applyInPlace(connection->error);
        redactor.applyInPlace(connection->process.commandLine);
    }
    if (auto* approval = std::get_if<ApprovalEvent>(&clean)) {
        redactor.applyInPlace(approval->target);
        redactor.applyInPlace(approval->process.commandLine);
    }
    if (auto* request = std::get_if<RequestEvent>(&clean)) {
        makeReadable(request->requestBody, request->headers, redactor);
        makeReadable(request->responseBody, request->responseHeaders, redactor);
        redactor.applyInPlace(request->process.commandLine);
        redactor.applyInPlace(request->error);
        redactor.applyInPlace(request->target);
        for (auto* fields : {&request->headers, &request->responseHeaders}) {
            for (auto& [name, value] : *fields) {
                redactor.applyInPlace(name);
                redactor.applyInPlace(value);
            }
        }
    }
    lock.unlock();
    next.publish(clean);
}

} // namespace airlock
