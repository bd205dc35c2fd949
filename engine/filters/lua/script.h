// Middleware scripts: compiled once, and run in a new interpreter for each request.
#pragma once

#include "engine/config/config.h"
#include "engine/filters/base/replacer.h"
#include "engine/proxy/http/filter.h"

#include <kj/timer.h>

#include <atomic>
#include <chrono>

namespace airlock {

/// A value that came from the host into a script's `env`.
struct Credential {
    Swaps toStandIn;
    Replacer forms;
    /// A script has put it into a request. Until then it may be only a setting, such as the name of an organisation,
    /// which responses may legitimately contain.
    std::atomic<bool> sent = false;
};

struct Script {
    std::string name;
    std::vector<Pattern> target;
    /// Variables with empty values are omitted.
    std::map<std::string, std::string> env;
    Origin origin;
    std::string bytecode;
    std::vector<std::shared_ptr<Credential>> credentials;
    /// Redacts the script's log and error messages, including values too short to count as credentials.
    Replacer hostValues;
};

/// A syntax error is a ConfigError that names the entry, the file and the line.
Script compileScript(const MiddlewareConfig& config);

class ScriptRunner {
public:
    using Redact = std::function<std::string(std::string_view)>;

    ScriptRunner(kj::Timer& timer, std::chrono::seconds timeLimit, uint64_t maxBodySize, Redact redact);

    /// A denial or a failure is a response, and is marked in `context`. Only a peer's errors are thrown.
    kj::Promise<http::Response> run(const Script& script, http::Request request, const http::RequestContext& context,
                                    http::Next next);

private:
    std::string redactedMessage(const Script& script, std::string_view text) const;

    kj::Timer& timer;
    std::chrono::seconds timeLimit;
    uint64_t maxBodySize;
    Redact redact;
    /// The bytes used by all running scripts.
    size_t memoryInUse = 0;
    kj::FiberPool stacks;
};

} // namespace airlock
