#include "engine/filters/lua/fields.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/filters/base/filter_limits.h"
#include "engine/lua/interpreter.h"

#include <map>
#include <set>

namespace airlock::lua {
namespace {

std::string_view separatorFor(std::string_view name) {
    return http::equalsIgnoringCase(name, "Cookie") ? "; " : ", ";
}

/// By lower-case name.
std::map<std::string, std::string> joinedFields(const http::Headers& headers) {
    std::map<std::string, std::string> joined;
    for (const auto& [name, value] : headers.fields) {
        const auto [entry, isNew] = joined.try_emplace(lowerCase(name), value);
        if (!isNew) entry->second.append(separatorFor(name)).append(value);
    }
    return joined;
}

std::string checkedValue(lua_State* state, std::string_view name, int index) {
    const auto refuse = [&](const std::string& problem) {
        throw Error("the value of the header " + std::string(name) + " " + problem);
    };
    if (lua_isstring(state, index) == 0)
        refuse(std::string("is a ") + luaL_typename(state, index) + "; expected a string");
    const auto value = checkText(state, index);
    if (value.size() > filterLimits::scriptFieldBytes) {
        refuse("is longer than the limit of " + formatSize(filterLimits::scriptFieldBytes));
    }
    if (!http::isFieldValue(value)) refuse("contains a line break or another control character");
    // HTTP/2 peers refuse a value with leading or trailing whitespace.
    const size_t first = value.find_first_not_of(" \t");
    return first == value.npos ? "" : std::string(value.substr(first, value.find_last_not_of(" \t") + 1 - first));
}

void lowerKey(lua_State* state) {
    luaL_checktype(state, 1, LUA_TTABLE);
    pushText(state, lowerCase(checkText(state, 2)));
    lua_replace(state, 2);
}

int readAnyCase(lua_State* state) {
    lowerKey(state);
    lua_settop(state, 2);
    lua_rawget(state, 1);
    return 1;
}

int writeAnyCase(lua_State* state) {
    lowerKey(state);
    lua_settop(state, 3);
    lua_rawset(state, 1);
    return 0;
}

} // namespace

void pushField(lua_State* state, const http::Headers& headers, std::string_view name) {
    std::optional<std::string> joined;
    for (const auto& field : headers.fields) {
        if (!http::equalsIgnoringCase(field.name, name)) continue;
        joined = joined ? joined->append(separatorFor(name)).append(field.value) : field.value;
    }
    if (!joined) return lua_pushnil(state);
    pushText(state, *joined);
}

void setField(lua_State* state, http::Headers& headers, std::string_view name, int index) {
    if (name.size() > filterLimits::scriptFieldBytes || !http::isToken(name)) {
        throw Error("a header's name may contain only letters, digits and punctuation such as \"-\"");
    }
    if (lua_isnoneornil(state, index)) return headers.remove(name);
    const size_t count = lua_istable(state, index) ? lua_rawlen(state, index) : 1;
    if (count > filterLimits::scriptFields || headers.fields.size() + count > filterLimits::scriptFields) {
        throw Error("a message would have more than " + std::to_string(filterLimits::scriptFields) + " headers");
    }
    std::vector<std::string> values;
    if (!lua_istable(state, index)) values.push_back(checkedValue(state, name, index));
    while (values.size() < count) {
        lua_rawgeti(state, index, static_cast<lua_Integer>(values.size()) + 1);
        values.push_back(checkedValue(state, name, -1));
        lua_pop(state, 1);
    }
    for (const auto& value : values) Interpreter::of(state).charge(name.size() + value.size());
    if (values.size() == 1) return headers.set(name, std::move(values.front()));
    headers.remove(name);
    for (auto& value : values) headers.add(std::string(name), std::move(value));
}

void pushFieldTable(lua_State* state) {
    constexpr luaL_Reg methods[]{{"__index", guarded<readAnyCase>}, {"__newindex", guarded<writeAnyCase>}, {}};
    lua_newtable(state);
    lua_createtable(state, 0, 2);
    luaL_setfuncs(state, methods, 0);
    lua_setmetatable(state, -2);
}

void copyFieldsToTable(lua_State* state, const http::Headers& headers, int index) {
    const auto joined = joinedFields(headers);
    for (lua_pushnil(state); lua_next(state, index) != 0;) {
        lua_pop(state, 1);
        if (lua_type(state, -1) == LUA_TSTRING && joined.contains(std::string(checkText(state, -1)))) continue;
        lua_pushvalue(state, -1);
        lua_pushnil(state);
        lua_rawset(state, index);
    }
    for (const auto& [name, value] : joined) {
        pushText(state, name);
        pushText(state, value);
        lua_rawset(state, index);
    }
}

void copyTableToFields(lua_State* state, int index, http::Headers& headers) {
    const auto before = joinedFields(headers);
    std::set<std::string> kept;
    for (lua_pushnil(state); lua_next(state, index) != 0; lua_pop(state, 1)) {
        if (lua_type(state, -2) != LUA_TSTRING) throw Error("the keys of a headers table must be names");
        const auto name = checkText(state, -2);
        const auto old = before.find(*kept.insert(lowerCase(name)).first);
        if (old != before.end() && lua_type(state, -1) == LUA_TSTRING && checkText(state, -1) == old->second) continue;
        setField(state, headers, name, lua_gettop(state));
    }
    std::erase_if(headers.fields, [&](const http::Field& field) { return !kept.contains(lowerCase(field.name)); });
}

} // namespace airlock::lua
