#include "engine/filters/lua/script.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/tree.h"
#include "engine/filters/base/filter_limits.h"
#include "engine/filters/base/request_path.h"
#include "engine/filters/lua/exchange.h"

#include <spdlog/spdlog.h>

#include <charconv>

#include <algorithm>

namespace airlock {
namespace {

constexpr uint16_t httpsPorts[] = {443, 8443};

/// Turns Lua's "script:3: text" into "airlock.toml:14: network.middleware.NAME.script: line 3: text".
ConfigError located(const Script& script, std::string_view message) {
    constexpr std::string_view prefix = "script:";
    int line = 0;
    if (message.starts_with(prefix)) {
        const char* end = std::from_chars(message.data() + prefix.size(), message.data() + message.size(), line).ptr;
        const auto rest = message.substr(end - message.data());
        line = rest.starts_with(": ") && line < 1 << 24 ? line : 0;
        if (line > 0) message = rest.substr(2);
    }
    auto origin = script.origin;
    if (origin.line > 0 && line > 0) origin.line += line - 1;
    const auto problem = (line > 0 ? "line " + std::to_string(line) + ": " : "") + std::string(message);
    return ConfigError(describeProblem(origin, joinKey("network.middleware", script.name) + ".script", problem),
                       origin.source, origin.line);
}

http::Response deny(const Script& script, const http::RequestContext& context, unsigned status,
                    const std::string& reason) {
    context.markDenied(script.name, reason);
    return http::textResponse(status, "airlock: denied by the middleware \"" + script.name + '"' +
                                          (reason.empty() ? "" : ": " + reason) + "\n");
}

} // namespace

Script compileScript(const MiddlewareConfig& config) {
    Script script{.name = config.name, .target = config.target, .origin = config.origin};
    for (const auto& [name, text] : config.env) {
        if (!text.value.empty()) script.env[name] = text.value;
    }
    const std::unique_ptr<lua_State, void (*)(lua_State*)> state(luaL_newstate(), lua_close);
    if (!state) throw std::bad_alloc();
    if (luaL_loadbufferx(state.get(), config.script.data(), config.script.size(), "=script", "t") != LUA_OK) {
        throw located(script, lua_tostring(state.get(), -1));
    }
    const auto append = [](lua_State*, const void* bytes, size_t size, void* bytecode) {
        static_cast<std::string*>(bytecode)->append(static_cast<const char*>(bytes), size);
        return 0;
    };
    lua_dump(state.get(), append, &script.bytecode, 0);
    return script;
}

ScriptRunner::ScriptRunner(kj::Timer& timer, std::chrono::seconds timeLimit, uint64_t maxBodySize, Redact redact)
    : timer(timer), timeLimit(timeLimit), maxBodySize(maxBodySize), redact(std::move(redact)),
      stacks(filterLimits::scriptStackBytes) {
    stacks.setMaxFreelist(filterLimits::idleScriptStacks);
}

std::string ScriptRunner::redactedMessage(const Script& script, std::string_view text) const {
    // Truncate after redacting, or half of a secret could remain.
    return printable(script.hostValues.apply(redact(text)).substr(0, filterLimits::messageBytes));
}

kj::Promise<http::Response> ScriptRunner::run(const Script& script, http::Request request,
                                              const http::RequestContext& context, http::Next next) {
    // The guest chooses the protocol, so a target of "host:443" does not by itself mean TLS.
    if (!context.verifiedTls && std::ranges::contains(httpsPorts, context.port) && !script.hostValues.empty()) {
        co_return deny(script, context, 403,
                       "it uses credentials, and this is plain HTTP to port " + std::to_string(context.port) +
                           "; use https://");
    }
    auto path = settlePath(request.target);
    if (!path)
        co_return deny(script, context, 400,
                       "the path hides a \"..\" segment, or an escape, that servers read differently");
    if (path->resolved) request.target = path->seen;

    lua::Exchange exchange{.script = script,
                           .context = context,
                           .next = next,
                           .maxBodySize = maxBodySize,
                           .request = kj::mv(request),
                           .path = std::move(path->seen)};
    exchange.log = [&](std::string_view text) {
        if (!spdlog::should_log(spdlog::level::debug)) return;
        spdlog::debug("middleware " + printable(script.name) + ": " + redactedMessage(script, text));
    };
    const size_t memory = filterLimits::scriptBaseMemory + filterLimits::scriptMemoryInBodies * maxBodySize;
    const auto failure = co_await stacks.startFiber([&](kj::WaitScope& scope) {
        lua::Interpreter interpreter(scope, timer, timeLimit, memory, memoryInUse);
        return interpreter.run(lua::runScript, &exchange);
    });

    if (exchange.peerError) kj::throwFatalException(kj::mv(*exchange.peerError));
    if (exchange.denied) co_return deny(script, context, 403, "");
    if (failure) {
        const std::string reason = located(script, redactedMessage(script, *failure)).what();
        context.markFailed(script.name, reason);
        spdlog::warn(printable(reason));
        co_return http::textResponse(exchange.failureStatus, "airlock: a middleware failed: " + reason + "\n");
    }
    if (exchange.response) co_return kj::mv(*exchange.response);
    co_return co_await next(kj::mv(exchange.request));
}

} // namespace airlock
