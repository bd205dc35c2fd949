// A session with an MCP server: a dedicated process that speaks newline-delimited JSON.
//
// Every call gets a response, which is a JSON-RPC error if the server dies or times out. A server that has died is
// restarted for the next call, and gets the client's `initialize` again.
#pragma once

#include "engine/base/json.h"
#include "engine/config/config.h"
#include "engine/host/environment.h"
#include "schema/wakeup.h"

#include <kj/async-io.h>

#include <deque>
#include <functional>

namespace airlock {

struct McpServer {
    McpConfig config;
    std::filesystem::path project;
    const Environment& environment;
    kj::LowLevelAsyncIoProvider& io;
};

enum class RpcError {
    Parse = -32700,
    InvalidRequest = -32600,
    NoMethod = -32601,
    InvalidParams = -32602,
    Server = -32000,
    Timeout = -32001,
    HeaderMismatch = -32020,
    MissingCapability = -32021,
    UnsupportedVersion = -32022
};
QJsonObject rpcError(const QJsonValue& id, RpcError code, const std::string& message);

class McpSession final : public kj::Refcounted {
public:
    /// `server` must outlive it.
    explicit McpSession(const McpServer& server);
    ~McpSession() noexcept(false) override;

    /// Resolves with the response.
    kj::Promise<QJsonObject> call(QJsonObject request);
    /// A notification, or a response to the server's own request.
    void tell(const QJsonObject& message);

    /// Makes the caller the only listener, and returns its id.
    uint64_t listen();
    /// The server's next request or notification. Empty once the session is closed or has a newer listener.
    kj::Promise<std::string> nextMessage(uint64_t listener);

    /// Ends the process, and with it all calls.
    void close();

    /// False if the server has died, or has let the last call time out.
    bool isResponsive() const { return hasAnswered && loss.empty(); }

    /// Sees each of the server's own messages first. If it returns true, the listener does not get that one.
    std::function<bool(const QJsonObject&)> intercept;

private:
    struct Process;
    struct Call;

    void start();
    kj::Promise<QJsonObject> exchange(QJsonObject request);
    void take(std::string_view line);
    void lose(const std::string& why);

    const McpServer& server;
    kj::Own<Process> process;
    std::string loss;
    QJsonObject introduction;
    /// By their ids, as JSON.
    std::map<std::string, Call*> calls;
    std::deque<std::string> messages;
    size_t messageBytes = 0;
    uint64_t listeners = 0;
    bool hasAnswered = false;
    bool restarting = false;
    bool closed = false;
    Wakeup changed;
};

} // namespace airlock
