#include "tests/unit/filters/filter_rig.h"

#include <QTest>
#include <lauxlib.h>
#include <lualib.h>

using namespace airlock;
using namespace airlock::test;

class LuaSandboxTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void nothingReachesTheHost();
    void noStateLeaksBetweenRequests();
    void limitsCannotBeDefeated_data();
    void limitsCannotBeDefeated();
    void workWithinTheLimitsPasses();
    void aBusyScriptStallsNoOtherRequest();
    void scriptsShareOneMemoryLimit();
    void aRequestCanBeDroppedWhileItsScriptWaits();
    void rewrittenFunctionsAgreeWithLuasOwn();
};

void LuaSandboxTest::nothingReachesTheHost() {
    FilterRig rig(middleware(R"(
        for name in ("os io debug require load loadfile dofile package"):gmatch("%S+") do assert(_G[name] == nil, name) end
        assert(string.dump == nil and getmetatable(req) == false and getmetatable(req:body()) == false)
        setmetatable(_G, {__index = function(_, name) error("no global " .. name) end})
        assert(table.concat({math.floor(1.5), utf8.char(65)}) == "1A"))"));
    const auto reply = rig.send();
    QVERIFY2(reply.status == 200, reply.body.c_str());
}

void LuaSandboxTest::noStateLeaksBetweenRequests() {
    const std::string script = R"(
        assert(leak == nil and string.leak == nil and table.leak == nil and env.leak == nil and ("a"):upper() == "A")
        leak, string.leak, table.leak, env.leak = 1, 1, 1, 1
        getmetatable("").__index = {})";
    FilterRig rig(middleware(script, "a") + middleware(script, "b"));
    QCOMPARE(rig.send().status, 200U);
    QCOMPARE(rig.send().status, 200U);
}

void LuaSandboxTest::limitsCannotBeDefeated_data() {
    QTest::addColumn<QString>("script");
    QTest::addColumn<QString>("phrase");
    const auto row = [](const char* name, const char* script, const char* phrase) {
        QTest::newRow(name) << "local function spin() while true do end end;\n" + QString(script) << phrase;
    };
    const auto instructions = "limit of 1000000 instructions";
    row("loop", "spin()", "line 1: exceeded the limit");
    row("pcall", "while true do pcall(spin) end", instructions);
    row("message handler", "xpcall(spin, spin)", instructions);
    row("coroutine", "coroutine.resume(coroutine.create(spin))", instructions);
    row("many coroutines", "while true do coroutine.wrap(function() end)() end", instructions);
    row("__close", "coroutine.wrap(function() local x <close> = setmetatable({}, {__close = spin}); spin() end)()",
        instructions);
    row("__tostring", "log(setmetatable({}, {__tostring = spin}))", instructions);
    row("gsub callback", "('a'):gsub('a', spin)", instructions);
    row("C metamethod", "table.concat(setmetatable({}, {__index = type}), '', 1, 1 << 40)", instructions);
    row("__gc", "setmetatable({}, {__gc = spin})", "__gc is not available");
    row("pattern", "pcall(string.find, ('a'):rep(200), ('.-'):rep(20) .. 'b')", "time limit");
    row("table.move", "pcall(table.move, {}, 1, 1 << 60, 2)", "time limit");
    row("table.insert", "table.insert(setmetatable({}, {__len = function() return 1 << 60 end}), 1, 1)", "time limit");
    row("long strings", "local a = ('x'):rep(1 << 10):rep(1 << 13); while true do local _ = a < a end", "time limit");
    row("one allocation", "pcall(string.rep, 'x', 1 << 30)", "memory limit");
    row("doubling", "local s = 'x'; while true do pcall(function() s = s .. s end) end", "memory limit");
    row("shared tables", "local t = {('x'):rep(999)}; for i = 1, 60 do t = {t, t} end; req:setBody(t)",
        "max_body_size");
    row("C recursion", "local function f() ('a'):gsub('(a)', f) end; f()", "stack overflow");
}

void LuaSandboxTest::limitsCannotBeDefeated() {
    QFETCH(QString, script);
    QFETCH(QString, phrase);
    FilterRig rig("");
    // On a slow enough CPU, the time limit would come before any other.
    if (phrase != "time limit") rig.scriptTime = std::chrono::minutes(1);
    rig.configure(middleware(script.toStdString()));
    const auto reply = rig.send();
    VERIFY_HOLDS(reply.body, phrase.toStdString());
    QCOMPARE(reply.status, 500U);
    QVERIFY(rig.received.empty());
}

void LuaSandboxTest::workWithinTheLimitsPasses() {
    FilterRig rig(middleware(R"(
        local sum = 0
        for i = 1, 400000 do sum = sum + i end
        assert((""):rep(1 << 60) == "")
        local text = req:body():text()
        for i = 1, 200 do local garbage = text .. i end
        req:setBody((text:gsub("%d", "#"))))"));
    const auto reply = rig.send(post(std::string(1 << 20, '7')));
    QVERIFY2(reply.status == 200, reply.body.c_str());
    QVERIFY(rig.received[0].body == std::string(1 << 20, '#'));
}

void LuaSandboxTest::aBusyScriptStallsNoOtherRequest() {
    FilterRig rig(middleware("req.path:find(('.-'):rep(20) .. (req:header('Wanted') or ''))"));
    bool ended = false;
    auto busy = rig.start(get("/" + std::string(200, 'a'), {{"Wanted", "b"}}))
                    .then([&](auto) { ended = true; })
                    .eagerlyEvaluate(nullptr);
    // Real input, which the event loop sees only if the script lets it look.
    auto pipe = rig.io.provider->newOneWayPipe();
    char byte = 0;
    auto arrival = pipe.in->read(&byte, 1);
    pipe.out->write("x", 1).wait(rig.io.waitScope);
    arrival.wait(rig.io.waitScope);
    QCOMPARE(rig.send().status, 200U);
    QVERIFY(!ended);
}

void LuaSandboxTest::scriptsShareOneMemoryLimit() {
    FilterRig rig("network.max_body_size = '1 KB'\n" +
                  middleware("local held = ('x'):rep(1 << 10):rep(12 << 10); collectgarbage(); req:body()"));
    std::vector<kj::Promise<http::Response>> waiting;
    std::vector<Feed> uploads(16);
    for (auto& upload : uploads) {
        waiting.push_back(rig.start({.method = "POST", .target = "/", .body = upload.body()}));
        while (!upload.wasRead() && !waiting.back().poll(rig.io.waitScope)) continue;
    }
    const auto last = rig.finish(waiting.back().wait(rig.io.waitScope));
    VERIFY_HOLDS(last.body, "for all running scripts");
    waiting.clear();
    QCOMPARE(rig.send().status, 200U);
}

void LuaSandboxTest::aRequestCanBeDroppedWhileItsScriptWaits() {
    FilterRig rig(middleware("pcall(req.send, req); log('went on')", "a") +
                  middleware("pcall(req.body, req); log('went on')", "b"));
    Feed upload;
    auto reply = rig.start({.method = "POST", .target = "/", .body = upload.body()});
    while (!upload.wasRead()) QVERIFY(!reply.poll(rig.io.waitScope));
    reply = nullptr;
    QCOMPARE(rig.log.str(), "");
    QCOMPARE(rig.send().status, 200U);
}

void LuaSandboxTest::rewrittenFunctionsAgreeWithLuasOwn() {
    const std::string cases = R"lua(
        math.randomseed(seed)
        local function pick(list) return list[math.random(#list)] end
        local function join(list, most)
            local text = ""
            for _ = 1, math.random(0, most) do text = text .. pick(list) end
            return text
        end
        local lines = {}
        local function note(label, ok, ...)
            local values = table.pack(...)
            for i = 1, values.n do values[i] = tostring(values[i]) end
            lines[#lines + 1] = label .. " -> " .. (ok and table.concat(values, "|") or "error")
        end
        local parts = {"a", "b", ".", "%a", "%d", "%S", "%p", "%W", "%x", "%u", "[ab]", "[^a]", "[a-c1]", "[]%d-]", "*", "+",
                       "-", "?", "(", ")", "()", "(.-)", "(%w+)", "^", "$", "%b()", "%f[%w]", "%1", "%", "[", "%(", "\0"}
        local letters = {"a", "a", "b", "C", "1", " ", "(", ")", "-", "]", "\0", "\xe9"}
        for _ = 1, 400 do
            local text, pattern, start = join(letters, 8), join(parts, 4), math.random(-3, 4)
            local label = ("%q %q %d"):format(text, pattern, start)
            note("find " .. label, pcall(string.find, text, pattern, start, start == 2))
            note("match " .. label, pcall(string.match, text, pattern, start))
            local with = pick({"<%0>", "%1%%", "%2", "%", "", {a = 1, b = false}, function(first) return first end})
            note("gsub " .. label, pcall(string.gsub, text, pattern, with, start > 0 and start or nil))
            note("gmatch " .. label, pcall(function()
                local all = ""
                for first, second in text:gmatch(pattern, start) do all = all .. first .. "," .. (second or "") .. ";" end
                return all
            end))
            local list, name = {table.unpack({1, 2, 3}, 1, math.random(0, 3))}, pick({"insert", "remove", "move"})
            note(name .. start, pcall(function()
                local result = table[name](list, table.unpack({start, 3, math.random(4)}, 1, math.random(0, 3)))
                return result ~= list and result, table.unpack(list, -3, 10)
            end))
        end
        result = table.concat(lines, "\n"))lua";
    FilterRig rig(middleware("seed = tonumber(req:header('Seed'))\n" + cases + "\nreq:send():setBody(result)"));
    for (int seed = 1; seed <= 50; ++seed) {
        const std::unique_ptr<lua_State, void (*)(lua_State*)> stock(luaL_newstate(), lua_close);
        luaL_openlibs(stock.get());
        QCOMPARE(luaL_dostring(stock.get(), ("seed = " + std::to_string(seed) + cases + "\nreturn result").c_str()), 0);
        size_t size = 0;
        const char* text = lua_tolstring(stock.get(), -1, &size);
        const auto ours = rig.send(get("/", {{"Seed", std::to_string(seed)}})).body;
        QCOMPARE(QByteArray::fromStdString(ours).split('\n'), QByteArray(text, size).split('\n'));
    }
}

QTEST_GUILESS_MAIN(LuaSandboxTest)
#include "lua_sandbox_test.moc"
