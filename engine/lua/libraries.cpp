#include "engine/lua/libraries.h"

#include "engine/lua/interpreter.h"
#include "engine/lua/json.h"
#include "engine/lua/patterns.h"

#include <algorithm>

namespace airlock::lua {
namespace {

/// Puts `wrapper` in place of a function of the table on top of the stack.
void wrap(lua_State* state, const char* name, lua_CFunction wrapper) {
    lua_getfield(state, -1, name);
    lua_pushcclosure(state, wrapper, 1);
    lua_setfield(state, -2, name);
}

int callWrapped(lua_State* state) {
    return lua_tocfunction(state, lua_upvalueindex(1))(state);
}

/// Lua's string.rep would loop on an empty string for any count, outside the time limit.
int repeat(lua_State* state) {
    const bool isEmpty = checkText(state, 1).empty() && (lua_isnoneornil(state, 3) || checkText(state, 3).empty());
    if (!isEmpty) return callWrapped(state);
    luaL_checkinteger(state, 2);
    lua_pushliteral(state, "");
    return 1;
}

/// Copies `count` elements between tables, in an order that is safe if they overlap.
void shift(lua_State* state, int source, lua_Integer from, lua_Integer count, int target, lua_Integer to) {
    auto& interpreter = Interpreter::of(state);
    for (lua_Integer step = 0; step < count; ++step) {
        const lua_Integer offset = to > from ? count - 1 - step : step;
        interpreter.spend(state, 8);
        lua_geti(state, source, from + offset);
        lua_seti(state, target, to + offset);
    }
}

// A table can claim any length, so the three functions that walk a range are written out here.

lua_Integer checkLength(lua_State* state) {
    luaL_checktype(state, 1, LUA_TTABLE);
    const lua_Integer length = luaL_len(state, 1);
    luaL_argcheck(state, length >= 0 && length < LUA_MAXINTEGER, 1, "length out of bounds");
    return length;
}

int insertElement(lua_State* state) {
    const lua_Integer end = checkLength(state) + 1;
    const int count = lua_gettop(state);
    if (count != 2 && count != 3) return luaL_error(state, "wrong number of arguments to 'insert'");
    const lua_Integer place = count == 3 ? luaL_checkinteger(state, 2) : end;
    luaL_argcheck(state, place >= 1 && place <= end, 2, "position out of bounds");
    if (place < end) shift(state, 1, place, end - place, 1, place + 1);
    lua_seti(state, 1, place);
    return 0;
}

int removeElement(lua_State* state) {
    const lua_Integer last = checkLength(state);
    const lua_Integer place = luaL_optinteger(state, 2, last);
    luaL_argcheck(state, place == last || (place >= 1 && place <= last + 1), 2, "position out of bounds");
    lua_geti(state, 1, place);
    if (place < last) shift(state, 1, place + 1, last - place, 1, place);
    lua_pushnil(state);
    lua_seti(state, 1, std::max(place, last));
    return 1;
}

int moveElements(lua_State* state) {
    const lua_Integer first = luaL_checkinteger(state, 2);
    const lua_Integer last = luaL_checkinteger(state, 3);
    const lua_Integer to = luaL_checkinteger(state, 4);
    const int target = lua_isnoneornil(state, 5) ? 1 : 5;
    luaL_checktype(state, 1, LUA_TTABLE);
    luaL_checktype(state, target, LUA_TTABLE);
    if (first <= last) {
        lua_Integer span = 0;
        lua_Integer end = 0;
        const bool overflows = __builtin_sub_overflow(last, first, &span) || __builtin_add_overflow(to, span, &end);
        luaL_argcheck(state, !overflows && span < LUA_MAXINTEGER, 3, "too many elements to move");
        shift(state, 1, first, span + 1, target, to);
    }
    lua_pushvalue(state, target);
    return 1;
}

/// Always passes a comparison function, so that each comparison triggers the hook.
int sortElements(lua_State* state) {
    if (lua_isnoneornil(state, 2)) {
        lua_settop(state, 1);
        lua_pushcfunction(state, [](lua_State* inner) {
            lua_pushboolean(inner, lua_compare(inner, 1, 2, LUA_OPLT));
            return 1;
        });
    }
    return callWrapped(state);
}

int openTable(lua_State* state) {
    constexpr luaL_Reg functions[]{{"insert", insertElement}, {"remove", removeElement}, {"move", moveElements}, {}};
    luaopen_table(state);
    luaL_setfuncs(state, functions, 0);
    wrap(state, "sort", sortElements);
    return 1;
}

/// Opened at first use, since every request pays for what is opened at the start.
constexpr luaL_Reg lazyLibraries[]{{"table", openTable},
                                   {"math", luaopen_math},
                                   {"utf8", luaopen_utf8},
                                   {"coroutine", luaopen_coroutine},
                                   {"json", openJson}};

int findGlobal(lua_State* state) {
    if (lua_type(state, 2) != LUA_TSTRING) return 0;
    for (const auto& library : lazyLibraries) {
        if (checkText(state, 2) != library.name) continue;
        luaL_requiref(state, library.name, library.func, 1);
        return 1;
    }
    return 0;
}

int setMetatable(lua_State* state) {
    lua_settop(state, 2);
    lua_pushliteral(state, "__gc");
    // Lua runs finalizers with its hooks off.
    luaL_argcheck(state, !lua_istable(state, 2) || lua_rawget(state, 2) == LUA_TNIL, 2, "__gc is not available");
    lua_pushglobaltable(state);
    if (lua_rawequal(state, 1, -1) != 0) { // findGlobal is about to be replaced
        for (const auto& library : lazyLibraries) lua_getglobal(state, library.name);
    }
    lua_settop(state, 2);
    return callWrapped(state);
}

} // namespace

void openLibraries(lua_State* state) {
    luaopen_base(state);
    for (const char* name : {"load", "loadfile", "dofile", "warn"}) {
        lua_pushnil(state);
        lua_setfield(state, -2, name);
    }
    wrap(state, "setmetatable", setMetatable);

    luaopen_string(state);
    lua_pushnil(state);
    lua_setfield(state, -2, "dump");
    wrap(state, "rep", repeat);
    replacePatternFunctions(state);
    lua_setfield(state, -2, "string");

    lua_createtable(state, 0, 1);
    lua_pushcfunction(state, findGlobal);
    lua_setfield(state, -2, "__index");
    lua_setmetatable(state, -2);
    lua_pop(state, 1);
}

} // namespace airlock::lua
