#include "engine/config/packs/pack_script.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/config/syntax.h"
#include "engine/lua/interpreter.h"
#include "engine/lua/json.h"
#include "engine/lua/libraries.h"
#include "engine/policy/address_range.h"

namespace airlock {
namespace {

constexpr size_t maxRanges = 2000;
constexpr size_t maxPackNotices = 10;
constexpr size_t maxPackMessageBytes = 1000;

/// All that IANA's special-purpose registries do not mark as globally reachable, and multicast.
constexpr const char* privateRanges[] = {
    "0.0.0.0/8",    "10.0.0.0/8",   "100.64.0.0/10",  "127.0.0.0/8",   "169.254.0.0/16",  "172.16.0.0/12",
    "192.0.0.0/24", "192.0.2.0/24", "192.168.0.0/16", "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24",
    "224.0.0.0/3",  "::/127",       "64:ff9b:1::/48", "100::/64",      "2001:db8::/32",   "fc00::/7",
    "fe80::/10",    "fec0::/10",    "ff00::/8"};

struct PackRun {
    std::string source;
    /// Both are JSON.
    std::string input;
    std::string output;
    std::vector<std::string> notices;

    static PackRun& of(lua_State* state) { return *static_cast<PackRun*>(lua::Interpreter::of(state).subject()); }
};

int pushRanges(lua_State* state, const std::vector<AddressRange>& ranges) {
    lua_newtable(state);
    lua_Integer index = 0;
    for (const auto& range : ranges) {
        lua::pushText(state, range.text());
        lua_rawseti(state, -2, ++index);
    }
    return 1;
}

std::vector<AddressRange> rangesAt(lua_State* state, int index) {
    if (!lua_istable(state, index) || lua_rawlen(state, index) > maxRanges)
        throw Error("expected a list of at most " + std::to_string(maxRanges) + " addresses or ranges");
    std::vector<AddressRange> ranges;
    for (; lua_rawgeti(state, index, std::ssize(ranges) + 1) != LUA_TNIL; lua_pop(state, 1)) {
        const auto text = lua_type(state, -1) == LUA_TSTRING ? lua::checkText(state, -1) : "";
        const auto range = AddressRange::parse(text);
        if (!range) throw Error(inQuotes(text) + " is neither an address nor a range such as 10.1.0.0/16");
        ranges.push_back(*range);
    }
    return ranges;
}

int listPrivateRanges(lua_State* state) {
    std::vector<AddressRange> ranges;
    for (const char* text : privateRanges) ranges.push_back(*AddressRange::parse(text));
    return pushRanges(state, ranges);
}

int excludeRanges(lua_State* state) {
    auto ranges = rangesAt(state, 1);
    for (const auto& excluded : rangesAt(state, 2)) {
        std::vector<AddressRange> rest;
        for (const auto& range : ranges) std::ranges::copy(range.without(excluded), std::back_inserter(rest));
        if (rest.size() > maxRanges)
            throw Error("the result has more ranges than the limit of " + std::to_string(maxRanges));
        ranges = std::move(rest);
    }
    return pushRanges(state, ranges);
}

int failPack(lua_State* state) {
    throw lua::Halt{std::string(lua::checkText(state, 1))};
}

int notePackMessage(lua_State* state) {
    auto& notices = PackRun::of(state).notices;
    if (notices.size() < maxPackNotices && lua_type(state, 1) == LUA_TSTRING)
        notices.emplace_back(lua::checkText(state, 1).substr(0, maxPackMessageBytes));
    return 0;
}

int storePackOutput(lua_State* state) {
    PackRun::of(state).output = lua::checkText(state, -1);
    return 0;
}

int runPack(lua_State* state) {
    const auto& run = PackRun::of(state);
    lua::openLibraries(state);
    lua::pushJson(state, run.input);
    lua_setglobal(state, "pack");
    lua_newtable(state);
    lua_setglobal(state, "config");
    lua::pushJson(state, R"({"env": {}})");
    lua_setglobal(state, "setup");
    lua_register(state, "fail", lua::guarded<failPack>);
    lua_register(state, "print", lua::guarded<notePackMessage>);
    constexpr luaL_Reg functions[]{
        {"private_ranges", lua::guarded<listPrivateRanges>}, {"exclude", lua::guarded<excludeRanges>}, {}};
    lua_newtable(state);
    luaL_setfuncs(state, functions, 0);
    lua_setglobal(state, "ip");

    if (luaL_loadbufferx(state, run.source.data(), run.source.size(), "=script", "t") != LUA_OK)
        return lua_error(state);
    lua_call(state, 0, 0);
    lua_newtable(state);
    for (const char* name : {"config", "setup"}) {
        lua_getglobal(state, name);
        lua_setfield(state, -2, name);
    }
    lua::convertToJson(state, lua_gettop(state), configLimits::maxPackFileBytes);
    return lua::guarded<storePackOutput>(state);
}

/// The JSON's lines mean nothing to the pack's author, and in Lua an empty list looks like an empty table.
void tidyPackOutput(ConfigNode& node) {
    node.line = node.textLine = 0;
    for (auto& item : node.items) tidyPackOutput(item);
    for (auto& [name, member] : node.members) tidyPackOutput(member);
    std::erase_if(node.members, [](const auto& member) {
        return !member.second.isScalar() && member.second.members.empty() && member.second.items.empty();
    });
}

} // namespace

PackScriptResult runPackScript(const PackDefinition& pack, const std::string& version,
                               const std::map<std::string, std::string>& arguments, const Field& entry) {
    QJsonObject values;
    for (const auto& argument : pack.arguments) {
        const auto& value = arguments.at(argument.key);
        values[qt(argument.key)] = argument.isBoolean ? QJsonValue(value == "true") : QJsonValue(qt(value));
    }
    const auto source = pack.sourceOf(pack.configName);
    PackRun run{decodeConfigText(pack.config, source), jsonLine({{"name", qt(pack.name)},
                                                                 {"version", qt(version)},
                                                                 {"args", values},
                                                                 {"directory", qt(pack.directory.native())}})};
    size_t memory = 0;
    if (const auto failure =
            std::make_unique<lua::Interpreter>(configLimits::maxPackMemory, memory)->run(runPack, &run)) {
        auto message = failure->substr(0, maxPackMessageBytes);
        if (constexpr std::string_view prefix = "script:"; message.starts_with(prefix))
            message = pack.directory.empty() ? message.substr(message.find(' ') + 1)
                                             : source + ":" + message.substr(prefix.size());
        entry.fail(message);
    }
    NodeMaker maker(source);
    auto output = parseJson(run.output, maker);
    tidyPackOutput(output);

    PackScriptResult result{.notices = std::move(run.notices)};
    std::vector<std::string> unused;
    const Field root(output, unused);
    for (const Field& variable : root["setup"]["env"].members()) {
        variable.checkVariableName(variable.name());
        if (result.variables.size() == configLimits::maxPackVariables)
            variable.fail("there are more variables than the limit of " +
                          std::to_string(configLimits::maxPackVariables));
        result.variables[variable.name()] = variable.spelling("text, a number, or true or false");
    }
    if (root["config"] && !root["config"].isTable()) root["config"].failExpecting("a table");
    result.config = std::move(output.members["config"]);
    return result;
}

} // namespace airlock
