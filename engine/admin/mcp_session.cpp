#include "engine/admin/mcp_session.h"

#include "engine/admin/limits.h"
#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/host/installation.h"

#include <spdlog/spdlog.h>

#include <csignal>
#include <poll.h>
#include <utility>

namespace airlock {
namespace {

std::string keyOf(const QJsonValue& id) {
    return jsonLine({{"id", id}});
}

Command commandFor(const McpServer& server) {
    auto environment = server.environment;
    for (const auto& [name, variable] : server.config.env) environment.variables[name] = variable.value;
    const auto home = server.environment.home();
    Command command{
        server.config.command, environment.assignments(), {}, expandPath(server.config.cwd, home, server.project)};
    auto& program = command.arguments.front();
    program = findConfiguredProgram(program, server.project, environment);
    return command;
}

/// Passes on each line. Throws if one is too long.
kj::Promise<void> readLines(kj::Own<kj::AsyncInputStream> stream, size_t limit,
                            std::function<void(std::string_view)> take) {
    std::string pending;
    auto buffer = kj::heapArray<char>(65536);
    while (const size_t count = co_await stream->tryRead(buffer.begin(), 1, buffer.size())) {
        size_t start = 0;
        size_t end = pending.size();
        pending.append(buffer.begin(), count);
        for (; (end = pending.find('\n', end)) != pending.npos && end - start <= limit; start = ++end)
            take({&pending[start], end - start});
        pending.erase(0, start);
        if (pending.size() > limit) throw Error("it sent a line longer than " + formatSize(limit));
    }
}

} // namespace

QJsonObject rpcError(const QJsonValue& id, RpcError code, const std::string& message) {
    return {{"jsonrpc", "2.0"},
            {"id", id.isUndefined() ? QJsonValue() : id},
            {"error", QJsonObject{{"code", static_cast<int>(code)}, {"message", qt(message)}}}};
}

struct McpSession::Call {
    QJsonValue progressToken;
    bool progressed = false;
    std::optional<QJsonObject> response;
    std::string failure;
    Wakeup changed;
};

struct McpSession::Process {
    explicit Process(const Command& command) : child(command) {}
    /// Closes the server's input, then sends SIGTERM, then SIGKILL, with a short wait before each signal.
    ~Process() noexcept(false) {
        writer = nullptr;
        input = nullptr;
        for (const int number : {SIGTERM, SIGKILL}) {
            pollfd ended{.fd = child.exitDescriptor(), .events = POLLIN};
            poll(&ended, 1, adminLimits::mcpExitMilliseconds);
            child.signalGroup(number);
        }
    }

    void send(const QJsonObject& message) {
        if (backlog.size() > adminLimits::mcpBacklogBytes) throw Error("it does not read its input");
        backlog += jsonLine(message) + "\n";
        if (!std::exchange(writing, true)) writer = writeBacklog().eagerlyEvaluate([](kj::Exception&&) {});
    }

    kj::Promise<void> writeBacklog() {
        while (!backlog.empty()) {
            const auto lines = std::exchange(backlog, {});
            co_await input->write(lines.data(), lines.size());
        }
        writing = false;
    }

    ChildProcess child;
    kj::Own<kj::AsyncOutputStream> input;
    std::string backlog;
    bool writing = false;
    kj::Promise<void> writer = nullptr;
    kj::Promise<void> reader = nullptr;
    kj::Promise<void> logger = nullptr;
};

McpSession::McpSession(const McpServer& server) : server(server) {}
McpSession::~McpSession() noexcept(false) = default;

void McpSession::start() {
    auto input = Pipe::make();
    auto output = Pipe::make();
    auto errors = Pipe::make();
    auto command = commandFor(server);
    command.descriptors = {{0, input.readEnd}, {1, output.writeEnd}, {2, errors.writeEnd}};
    process = kj::heap<Process>(command);
    loss.clear();
    process->input = server.io.wrapOutputFd(kj::mv(input.writeEnd));
    process->reader =
        readLines(server.io.wrapInputFd(kj::mv(output.readEnd)), adminLimits::mcpMessageBytes,
                  [this](std::string_view line) { take(line); })
            .then([this] { lose("it has exited"); }, [this](kj::Exception&& error) { lose(describe(error)); })
            .eagerlyEvaluate(nullptr);
    process->logger = readLines(server.io.wrapInputFd(kj::mv(errors.readEnd)), adminLimits::mcpBacklogBytes,
                                [this](std::string_view line) {
                                    spdlog::info("mcp.{}: {}", server.config.name, printable(line.substr(0, 4096)));
                                })
                          .eagerlyEvaluate([](kj::Exception&&) {});
}

void McpSession::lose(const std::string& why) {
    loss = why;
    if (process.get()) process->child.signalGroup(SIGKILL);
    for (auto& [id, call] : calls) {
        call->failure = why;
        call->changed.notify();
    }
}

void McpSession::close() {
    closed = true;
    process = nullptr;
    lose("its session has ended");
    changed.notify();
}

void McpSession::take(std::string_view line) {
    const auto message = jsonObjectIn(std::string(line));
    if (message.isEmpty()) return; // many servers print a banner
    const auto method = message["method"].toString();
    if (method.isEmpty()) {
        const auto call = calls.find(keyOf(message["id"]));
        if (call == calls.end()) return;
        call->second->response = message;
        hasAnswered = true;
        return call->second->changed.notify();
    }
    if (method == "ping") // answered here, because the client may not be listening
        return process->send({{"jsonrpc", "2.0"}, {"id", message["id"]}, {"result", QJsonObject()}});
    if (method == "roots/list") {
        // The guest must not tell a program on the host which directories to work in.
        return process->send(
            rpcError(message["id"], RpcError::NoMethod, "a sandboxed client has no roots on the host"));
    }
    for (auto& [id, call] : calls) {
        if (method != "notifications/progress" || call->progressToken != message["params"]["progressToken"]) continue;
        call->progressed = true;
        call->changed.notify();
    }
    if (intercept && intercept(message)) return;
    messageBytes += messages.emplace_back(jsonLine(message)).size();
    for (; messageBytes > adminLimits::mcpBacklogBytes; messages.pop_front()) messageBytes -= messages.front().size();
    changed.notify();
}

kj::Promise<QJsonObject> McpSession::exchange(QJsonObject request) {
    const auto id = request.value("id");
    const auto key = keyOf(id);
    Call call{.progressToken = request.value("params")["_meta"]["progressToken"]};
    if (calls.size() >= adminLimits::mcpCalls) throw Error("it has too many calls under way");
    if (!calls.emplace(key, &call).second) co_return rpcError(id, RpcError::InvalidRequest, "that id is in use");
    KJ_DEFER(calls.erase(key));
    process->send(request);
    const bool isEndless = request.value("method") == "subscriptions/listen";
    do {
        auto change = call.changed.wait();
        if (!isEndless)
            change = change.exclusiveJoin(server.io.getTimer().afterDelay(server.config.timeout * kj::SECONDS));
        co_await change;
        if (call.response) co_return *call.response;
        if (!call.failure.empty()) throw Error(call.failure);
    } while (std::exchange(call.progressed, false));

    hasAnswered = false;
    if (request.value("method") != "initialize")
        tell({{"jsonrpc", "2.0"}, {"method", "notifications/cancelled"}, {"params", QJsonObject{{"requestId", id}}}});
    co_return rpcError(id, RpcError::Timeout,
                       "the MCP server " + server.config.name + " did not answer within " +
                           counted(server.config.timeout, "second") +
                           ". If it needs longer, raise its `timeout` in airlock.toml.");
}

kj::Promise<QJsonObject> McpSession::call(QJsonObject request) {
    const auto self = kj::addRef(*this);
    std::string failure;
    try {
        while (restarting) co_await changed.wait();
        if (closed) throw Error(loss);
        if (!process.get() || !loss.empty()) {
            start();
            if (!introduction.isEmpty()) {
                introduction["id"] = "airlock-restart";
                restarting = true;
                KJ_DEFER(restarting = false; changed.notify());
                if ((co_await exchange(introduction)).contains("error")) lose("it did not start again");
                tell({{"jsonrpc", "2.0"}, {"method", "notifications/initialized"}});
            }
        }
        if (!loss.empty()) throw Error(loss);
        const auto response = co_await exchange(request);
        if (request.value("method") == "initialize" && !response.contains("error")) introduction = request;
        co_return response;
    } catch (...) {
        failure = describeCurrentException();
    }
    co_return rpcError(request.value("id"), RpcError::Server,
                       "the MCP server " + server.config.name + " failed: " + failure +
                           ". See .airlock/airlock.log on the host.");
}

void McpSession::tell(const QJsonObject& message) {
    if (process.get() && loss.empty()) process->send(message);
    if (message["method"] != "notifications/cancelled") return;
    // The server will not answer a cancelled call, so complete it here.
    const auto id = message["params"]["requestId"];
    if (const auto call = calls.find(keyOf(id)); call != calls.end()) {
        call->second->response = rpcError(id, RpcError::Server, "the call was cancelled");
        call->second->changed.notify();
    }
}

uint64_t McpSession::listen() {
    changed.notify();
    return ++listeners;
}

kj::Promise<std::string> McpSession::nextMessage(uint64_t listener) {
    while (!closed && listener == listeners && messages.empty()) co_await changed.wait();
    if (closed || listener != listeners) co_return "";
    auto message = std::move(messages.front());
    messages.pop_front();
    messageBytes -= message.size();
    co_return message;
}

} // namespace airlock
