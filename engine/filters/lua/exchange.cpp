#include "engine/filters/lua/exchange.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/filters/base/content_coding.h"
#include "engine/filters/base/filter_limits.h"
#include "engine/filters/lua/fields.h"
#include "engine/lua/json.h"
#include "engine/lua/libraries.h"

#include <algorithm>
#include <utility>

namespace airlock::lua {
namespace {

constexpr auto messageType = "message";
constexpr auto bodyType = "body";
// The user values in which a message caches its headers table and its body.
constexpr int headersSlot = 1;
constexpr int bodySlot = 2;

enum class Side { Request, Response };

Exchange& exchangeOf(lua_State* state) {
    return *static_cast<Exchange*>(Interpreter::of(state).subject());
}

const char* nameOf(Side side) {
    return side == Side::Request ? "req" : "res";
}

/// `req` or `res`, which is the first value on the stack.
struct Message {
    explicit Message(lua_State* state) : state(state), exchange(exchangeOf(state)), side(sideOf(state)) {}

    static Side sideOf(lua_State* state) {
        const auto* side = static_cast<Side*>(luaL_testudata(state, 1, messageType));
        if (side == nullptr) throw Error("call a method with a colon, as in req:header(name)");
        return *side;
    }

    bool isRequest() const { return side == Side::Request; }
    bool isSent() const { return isRequest() && exchange.response; }
    http::Headers& headers() const { return isRequest() ? exchange.request.headers : exchange.response->headers; }
    kj::Own<http::Body>& body() const { return isRequest() ? exchange.request.body : exchange.response->body; }

    void requireUnsent() const {
        if (isSent()) throw Error("the request has already been sent");
    }

    void requireBody() const {
        requireUnsent();
        if (!isRequest() && exchange.response->status == 101)
            throw Error("a response that switches protocols has no body");
    }

    /// Applies the script's changes to the headers table.
    void absorbTable() const {
        if (lua_getiuservalue(state, 1, headersSlot) == LUA_TTABLE)
            copyTableToFields(state, lua_gettop(state), headers());
        lua_pop(state, 1);
    }

    void refreshTable() const {
        if (lua_getiuservalue(state, 1, headersSlot) == LUA_TTABLE)
            copyFieldsToTable(state, headers(), lua_gettop(state));
        lua_pop(state, 1);
    }

    lua_State* state;
    Exchange& exchange;
    Side side;
};

bool isInHead(const Credential& credential, const http::Request& request) {
    const auto containsIt = [&](const http::Field& field) { return credential.forms.occursIn(field.value); };
    return credential.forms.occursIn(request.target) || std::ranges::any_of(request.headers.fields, containsIt);
}

void noteCredentialsInHead(const Exchange& exchange) {
    for (auto* credential : exchange.watched) {
        if (isInHead(*credential, exchange.request)) credential->sent = true;
    }
}

template <typename Start>
auto waitForPeer(lua_State* state, Start start) {
    try {
        return Interpreter::of(state).wait(start());
    } catch (const kj::CanceledException&) {
        throw;
    } catch (...) {
        exchangeOf(state).peerError.emplace(kj::getCaughtExceptionAsKj());
    }
    throw Halt{};
}

/// Exceeding the limit halts the script: part of the stream has been consumed, so it cannot be forwarded.
std::string readWhole(const Message& message, http::Body& body) {
    const uint64_t limit = message.exchange.maxBodySize;
    std::string content;
    while (body.length().value_or(0) <= limit) {
        const auto piece = waitForPeer(message.state, [&] { return body.read(); });
        if (piece.empty()) return content;
        if (piece.size() > limit - content.size()) break;
        Interpreter::of(message.state).charge(piece.size());
        content += piece;
    }
    message.exchange.failureStatus = message.isRequest() ? 413 : 502;
    throw Halt{"the body is larger than the limit of " + formatSize(limit) + "; raise network.max_body_size"};
}

std::string_view textOfBody(lua_State* state, int index) {
    luaL_checkudata(state, index, bodyType);
    lua_getiuservalue(state, index, 1);
    return checkText(state, -1);
}

int bodyText(lua_State* state) {
    textOfBody(state, 1);
    return 1;
}

int bodyJson(lua_State* state) {
    pushJson(state, textOfBody(state, 1));
    return 1;
}

int bodyLength(lua_State* state) {
    lua_pushinteger(state, static_cast<lua_Integer>(textOfBody(state, 1).size()));
    return 1;
}

/// Gives the value on top of the stack its type's metatable, which scripts cannot reach.
void setType(lua_State* state, const char* type, const luaL_Reg* functions) {
    if (luaL_newmetatable(state, type) != 0) {
        luaL_setfuncs(state, functions, 0);
        lua_pushboolean(state, 0);
        lua_setfield(state, -2, "__metatable");
    }
    lua_setmetatable(state, -2);
}

int pushMethod(lua_State* state, std::string_view name, std::initializer_list<luaL_Reg> methods) {
    const auto* method = std::ranges::find(methods, name, &luaL_Reg::name);
    if (method == methods.end()) return 0;
    lua_pushcfunction(state, method->func);
    return 1;
}

int indexBody(lua_State* state) {
    return pushMethod(state, checkText(state, 2), {{"text", bodyText}, {"json", bodyJson}, {"len", bodyLength}});
}

/// Makes the string on top of the stack a Body, and the one that the message's body() returns.
void keepAsBody(lua_State* state) {
    constexpr luaL_Reg functions[]{{"__index", indexBody}, {"__len", bodyLength}, {"__tostring", bodyText}, {}};
    lua_newuserdatauv(state, 0, 1);
    lua_insert(state, -2);
    lua_setiuservalue(state, -2, 1);
    setType(state, bodyType, functions);
    lua_pushvalue(state, -1);
    lua_setiuservalue(state, 1, bodySlot);
}

int readBody(lua_State* state) {
    const Message message(state);
    if (lua_getiuservalue(state, 1, bodySlot) == LUA_TUSERDATA) return 1;
    message.requireBody();
    auto& body = message.body();
    if (!body) {
        lua_pushliteral(state, "");
    } else {
        const auto raw = readWhole(message, *body);
        body = http::makeBody(raw, body->takeTrailers()); // unless it is replaced, it is forwarded unchanged
        const bool encoded = isEncoded(message.headers());
        const auto decoded = encoded ? readWhole(message, *decodedBody(message.headers(), http::makeBody(raw))) : "";
        const std::string_view text = encoded ? decoded : raw;
        if (message.isRequest()) {
            std::erase_if(message.exchange.watched, [&](const Credential* one) { return one->forms.occursIn(text); });
        }
        pushText(state, text);
    }
    keepAsBody(state);
    return 1;
}

/// The new content is the second value on the stack, and the third tells whether it is JSON.
int replaceBody(lua_State* state) {
    const Message message(state);
    message.requireBody();
    message.absorbTable();
    const auto content = checkText(state, 2);
    Interpreter::of(state).charge(content.size());
    auto& body = message.body();
    // Trailers, such as gRPC's status, are known only if the old body was read.
    const bool wasRead = lua_getiuservalue(state, 1, bodySlot) == LUA_TUSERDATA && body;
    body = http::makeBody(std::string(content), wasRead ? body->takeTrailers() : http::Headers());

    auto& headers = message.headers();
    headers.remove("Content-Encoding");
    headers.remove("Transfer-Encoding");
    headers.set("Content-Length", std::to_string(content.size()));
    if (lua_toboolean(state, 3) != 0 && !headers.get("Content-Type")) headers.add("Content-Type", "application/json");
    message.refreshTable();
    for (auto* credential : message.exchange.watched) {
        if (message.isRequest() && credential->forms.occursIn(content)) credential->sent = true;
    }
    lua_pushvalue(state, 2);
    keepAsBody(state);
    return 0;
}

int setBody(lua_State* state) {
    lua_settop(state, 2);
    const bool isJson = lua_istable(state, 2);
    if (isJson) {
        convertToJson(state, 2, exchangeOf(state).maxBodySize);
    } else if (lua_isnil(state, 2)) {
        lua_pushliteral(state, "");
        lua_replace(state, 2);
    } else if (lua_isstring(state, 2) == 0) {
        luaL_argexpected(state, luaL_testudata(state, 2, bodyType), 2, "string, table, Body or nil");
        textOfBody(state, 2);
        lua_replace(state, 2);
    }
    lua_pushboolean(state, isJson ? 1 : 0);
    return guarded<replaceBody>(state);
}

int header(lua_State* state) {
    const Message message(state);
    message.absorbTable();
    pushField(state, message.headers(), checkText(state, 2));
    return 1;
}

int setHeader(lua_State* state) {
    const Message message(state);
    message.requireUnsent();
    message.absorbTable();
    setField(state, message.headers(), checkText(state, 2), 3);
    message.refreshTable();
    return 0;
}

int hostMatches(lua_State* state) {
    const auto& context = Message(state).exchange.context;
    const auto pattern = Pattern::parse(checkText(state, 2));
    if (!pattern) throw Error("hostMatches: " + pattern.error());
    lua_pushboolean(state, pattern->matches(context.host, context.port) ? 1 : 0);
    return 1;
}

int deny(lua_State* state) {
    exchangeOf(state).denied = true;
    throw Halt{};
}

void pushMessage(lua_State* state, Side side);

int send(lua_State* state) {
    const Message message(state);
    auto& exchange = message.exchange;
    if (!message.isRequest()) throw Error("only req can be sent");
    message.requireUnsent();
    message.absorbTable();
    noteCredentialsInHead(exchange);
    // The script can still read the method and headers afterwards.
    http::Request head{.method = exchange.request.method, .headers = exchange.request.headers};
    auto request = std::exchange(exchange.request, kj::mv(head));
    exchange.response = waitForPeer(state, [&] { return exchange.next(kj::mv(request)); });
    // A later script's refusal ends the whole chain.
    if (exchange.context.verdict.kind != http::Verdict::Kind::Passed) throw Halt{};
    pushMessage(state, Side::Response);
    return 1;
}

/// In canonical form, so that a comparison cannot be evaded by letter case or by the default port.
std::string authorityOf(const http::RequestContext& context) {
    auto host = context.host.contains(':') ? "[" + context.host + "]" : context.host;
    return context.port == (context.verifiedTls ? 443 : 80) ? host : host + ":" + std::to_string(context.port);
}

int readProperty(lua_State* state) {
    const Message message(state);
    const auto& exchange = message.exchange;
    const auto name = checkText(state, 2);
    if (name == "headers") {
        if (lua_getiuservalue(state, 1, headersSlot) == LUA_TTABLE) return 1;
        pushFieldTable(state);
        copyFieldsToTable(state, message.headers(), lua_gettop(state));
        lua_pushvalue(state, -1);
        lua_setiuservalue(state, 1, headersSlot);
    } else if (!message.isRequest() && name == "status") {
        lua_pushinteger(state, exchange.response->status);
    } else if (message.isRequest() && (name == "method" || name == "path")) {
        pushText(state, name == "path" ? exchange.path : exchange.request.method);
    } else if (message.isRequest() && name == "scheme") {
        pushText(state, exchange.context.verifiedTls ? "https" : "http");
    } else if (message.isRequest() && name == "host") {
        pushText(state, authorityOf(exchange.context));
    } else if (message.isRequest() &&
               pushMethod(state, name,
                          {{"hostMatches", guarded<hostMatches>}, {"deny", guarded<deny>}, {"send", guarded<send>}}) ==
                   1) {
        return 1;
    } else {
        return pushMethod(state, name,
                          {{"header", guarded<header>},
                           {"setHeader", guarded<setHeader>},
                           {"body", guarded<readBody>},
                           {"setBody", setBody}});
    }
    return 1;
}

void setPath(Exchange& exchange, std::string_view path) {
    const auto isIllegal = [](unsigned char byte) { return byte <= ' ' || byte == 0x7f; };
    if (!path.starts_with('/') || path.size() > filterLimits::scriptFieldBytes ||
        std::ranges::any_of(path, isIllegal)) {
        throw Error("req.path must start with \"/\", contain no space or control character, and be at most " +
                    formatSize(filterLimits::scriptFieldBytes));
    }
    exchange.request.target = exchange.path = path;
}

void setStatus(http::Response& response, lua_Integer status) {
    if (status == response.status) return;
    if (response.status == 101) throw Error("the status of a response that switches protocols cannot be changed");
    if (status < 200 || status > 599) throw Error("res.status must be from 200 to 599");
    response.status = status;
    response.reason.clear();
}

int writeProperty(lua_State* state) {
    const Message message(state);
    const auto name = checkText(state, 2);
    message.requireUnsent();
    if (name == "headers") {
        luaL_checktype(state, 3, LUA_TTABLE);
        copyTableToFields(state, 3, message.headers());
        message.refreshTable();
    } else if (message.isRequest() && name == "path") {
        setPath(message.exchange, checkText(state, 3));
    } else if (!message.isRequest() && name == "status") {
        setStatus(*message.exchange.response, luaL_checkinteger(state, 3));
    } else {
        throw Error(nameOf(message.side) + ("." + std::string(name)) + " cannot be set");
    }
    return 0;
}

void pushMessage(lua_State* state, Side side) {
    constexpr luaL_Reg functions[]{{"__index", guarded<readProperty>}, {"__newindex", guarded<writeProperty>}, {}};
    new (lua_newuserdatauv(state, sizeof side, 2)) Side(side);
    setType(state, messageType, functions);
    lua_pushvalue(state, -1);
    lua_setfield(state, LUA_REGISTRYINDEX, nameOf(side));
}

int writeLog(lua_State* state) {
    auto& exchange = exchangeOf(state);
    if (++exchange.linesLogged <= filterLimits::logLines) exchange.log(checkText(state, -1));
    return 0;
}

int log(lua_State* state) {
    const int count = lua_gettop(state);
    luaL_Buffer line;
    luaL_buffinit(state, &line);
    for (int index = 1; index <= count; ++index) {
        if (index > 1) luaL_addchar(&line, ' ');
        luaL_tolstring(state, index, nullptr);
        luaL_addvalue(&line);
    }
    luaL_pushresult(&line);
    return guarded<writeLog>(state);
}

int finish(lua_State* state) {
    auto& exchange = exchangeOf(state);
    lua_settop(state, 0);
    // Without `res`, as when memory ran out while it was made, there is no headers table to apply.
    if (lua_getfield(state, LUA_REGISTRYINDEX, nameOf(exchange.response ? Side::Response : Side::Request)) !=
        LUA_TNIL) {
        Message(state).absorbTable();
    }
    if (!exchange.response) {
        noteCredentialsInHead(exchange);
    } else if (exchange.request.method == "HEAD" || exchange.response->status == 204 ||
               exchange.response->status == 304) {
        exchange.response->body = nullptr;
    }
    return 0;
}

} // namespace

int runScript(lua_State* state) {
    auto& exchange = exchangeOf(state);
    const auto& script = exchange.script;
    for (const auto& credential : script.credentials) {
        if (!credential->sent && !isInHead(*credential, exchange.request)) exchange.watched.push_back(credential.get());
    }

    openLibraries(state);
    pushMessage(state, Side::Request);
    lua_setglobal(state, "req");
    lua_register(state, "log", log);
    lua_register(state, "print", log);
    lua_createtable(state, 0, static_cast<int>(script.env.size()));
    for (const auto& [name, value] : script.env) {
        pushText(state, value);
        lua_setfield(state, -2, name.c_str());
    }
    lua_setglobal(state, "env");

    if (luaL_loadbufferx(state, script.bytecode.data(), script.bytecode.size(), "=script", "b") != LUA_OK) {
        return lua_error(state);
    }
    lua_call(state, 0, 0);
    return guarded<finish>(state);
}

} // namespace airlock::lua
