#include "engine/lua/json.h"

#include "engine/lua/interpreter.h"
#include "engine/lua/limits.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>

namespace airlock::lua {
namespace {

constexpr auto bigNumberType = "json.number";
constexpr std::string_view escapeLetters = "\"\\/bfnrt";
constexpr std::string_view escapedBytes = "\"\\/\b\f\n\r\t";
constexpr int stackPerLevel = 12;
constexpr size_t stepsPerValue = 32;

/// Pushes the table that records each decoded table's JSON type: true for an array, the keys in order for an object.
int pushShapes(lua_State* state) {
    if (luaL_getsubtable(state, LUA_REGISTRYINDEX, "json.shapes") == 0) {
        lua_createtable(state, 0, 1);
        lua_pushliteral(state, "k");
        lua_setfield(state, -2, "__mode");
        lua_setmetatable(state, -2);
    }
    return lua_gettop(state);
}

void pushBigNumber(lua_State* state, std::string_view digits) {
    lua_newuserdatauv(state, 0, 1);
    pushText(state, digits);
    lua_setiuservalue(state, -2, 1);
    if (luaL_newmetatable(state, bigNumberType) != 0) {
        lua_pushcfunction(state, [](lua_State* inner) {
            luaL_checkudata(inner, 1, bigNumberType);
            lua_getiuservalue(inner, 1, 1);
            return 1;
        });
        lua_setfield(state, -2, "__tostring");
        lua_pushboolean(state, 0);
        lua_setfield(state, -2, "__metatable");
    }
    lua_setmetatable(state, -2);
}

class Reader {
public:
    Reader(lua_State* state, std::string_view text)
        : state(state), interpreter(Interpreter::of(state)), size(text.size()), rest(text), shapes(pushShapes(state)) {}

    void readDocument() {
        take("\xef\xbb\xbf");
        readValue(0);
        skipSpace();
        if (!rest.empty()) fail();
        lua_remove(state, shapes);
    }

private:
    void fail() const { luaL_error(state, "the body is not JSON (at byte %I)", lua_Integer(size - rest.size())); }

    bool take(std::string_view word) {
        if (!rest.starts_with(word)) return false;
        rest.remove_prefix(word.size());
        return true;
    }

    void skipSpace() { rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size())); }

    bool takeMark(std::string_view mark) {
        skipSpace();
        return take(mark);
    }

    void readValue(int depth) {
        if (depth > luaLimits::jsonDepth) luaL_error(state, "JSON is nested deeper than %d", luaLimits::jsonDepth);
        luaL_checkstack(state, stackPerLevel, nullptr);
        interpreter.spend(state, stepsPerValue);
        if (takeMark("\"")) return readString();
        if (take("{")) return readObject(depth + 1);
        if (take("[")) return readArray(depth + 1);
        if (take("true")) return lua_pushboolean(state, 1);
        if (take("false")) return lua_pushboolean(state, 0);
        if (take("null")) return lua_pushlightuserdata(state, nullptr);
        readNumber();
    }

    void readArray(int depth) {
        lua_newtable(state);
        for (lua_Integer count = 0; !takeMark("]");) {
            if (count > 0 && !take(",")) fail();
            readValue(depth);
            lua_rawseti(state, -2, ++count);
        }
        lua_pushvalue(state, -1);
        lua_pushboolean(state, 1);
        lua_rawset(state, shapes);
    }

    void readObject(int depth) {
        lua_newtable(state);
        const int object = lua_gettop(state);
        lua_pushvalue(state, object);
        lua_newtable(state);
        const int keys = lua_gettop(state);
        for (lua_Integer count = 0; !takeMark("}");) {
            if ((count > 0 && !take(",")) || !takeMark("\"")) fail();
            readString();
            // With duplicate keys, the origin and the script might use different values.
            lua_pushvalue(state, -1);
            if (lua_rawget(state, object) != LUA_TNIL) luaL_error(state, "a JSON object has the same key twice");
            lua_copy(state, -2, -1);
            lua_rawseti(state, keys, ++count);
            if (!takeMark(":")) fail();
            readValue(depth);
            lua_rawset(state, object);
        }
        lua_rawset(state, shapes);
    }

    bool takeDigits() {
        const size_t count = std::min(rest.find_first_not_of("0123456789"), rest.size());
        rest.remove_prefix(count);
        return count > 0;
    }

    void readNumber() {
        const char* first = rest.data();
        take("-");
        if (!take("0") && !takeDigits()) fail();
        const char* endOfInteger = rest.data();
        if (take(".") && !takeDigits()) fail();
        if (take("e") || take("E")) {
            if (!take("+")) take("-");
            if (!takeDigits()) fail();
        }
        const char* last = rest.data();
        lua_Integer integer = 0;
        double real = 0;
        if (last == endOfInteger && std::from_chars(first, last, integer).ec == std::errc()) {
            lua_pushinteger(state, integer);
        } else if (last != endOfInteger && std::from_chars(first, last, real).ec == std::errc()) {
            lua_pushnumber(state, real);
        } else {
            pushBigNumber(state, {first, last});
        }
    }

    /// The value of the \uXXXX that comes next, or -1.
    long peekCodeUnit() const {
        uint16_t unit = 0;
        if (rest.size() < 6 || !rest.starts_with("\\u")) return -1;
        return std::from_chars(rest.data() + 2, rest.data() + 6, unit, 16).ptr == rest.data() + 6 ? unit : -1;
    }

    void readEscape(std::string& text) {
        long code = peekCodeUnit();
        if (code < 0) {
            const size_t index = rest.size() < 2 ? rest.npos : escapeLetters.find(rest[1]);
            if (index == rest.npos) fail();
            text += escapedBytes[index];
            return rest.remove_prefix(2);
        }
        rest.remove_prefix(6);
        if (const long low = peekCodeUnit(); code >> 10 == 0xd800 >> 10 && low >> 10 == 0xdc00 >> 10) {
            code = 0x10000 + ((code & 0x3ff) << 10) + (low & 0x3ff);
            rest.remove_prefix(6);
        }
        lua_pushfstring(state, "%U", code);
        text += checkText(state, -1);
        lua_pop(state, 1);
    }

    void readString() {
        auto& text = interpreter.scratch;
        text.clear();
        for (;;) {
            const auto isSpecial = [](unsigned char byte) { return byte == '"' || byte == '\\' || byte < ' '; };
            const size_t plain = std::ranges::find_if(rest, isSpecial) - rest.begin();
            text += rest.substr(0, plain);
            rest.remove_prefix(plain);
            interpreter.spend(state, 8 + plain / 4);
            if (take("\"")) return pushText(state, text);
            if (!rest.starts_with('\\')) fail();
            readEscape(text);
        }
    }

    lua_State* state;
    Interpreter& interpreter;
    size_t size;
    std::string_view rest;
    int shapes;
};

class Writer {
public:
    Writer(lua_State* state, size_t maxBytes)
        : state(state), interpreter(Interpreter::of(state)), out(interpreter.scratch), maxBytes(maxBytes),
          shapes(pushShapes(state)) {}

    /// Writes the value on top of the stack, and pops it.
    void writeValue(int depth) {
        if (depth > luaLimits::jsonDepth) {
            luaL_error(state, "a table contains itself, or is nested deeper than %d", luaLimits::jsonDepth);
        }
        luaL_checkstack(state, stackPerLevel, nullptr);
        interpreter.spend(state, stepsPerValue);
        const int value = lua_gettop(state);
        switch (lua_type(state, value)) {
        case LUA_TNIL:
        case LUA_TLIGHTUSERDATA: write("null"); break;
        case LUA_TBOOLEAN: write(lua_toboolean(state, value) != 0 ? "true" : "false"); break;
        case LUA_TNUMBER: writeNumber(); break;
        case LUA_TSTRING: writeString(checkText(state, value)); break;
        case LUA_TTABLE: writeTable(value, depth + 1); break;
        default:
            if (luaL_testudata(state, value, bigNumberType) == nullptr) {
                luaL_error(state, "a %s cannot be written as JSON", luaL_typename(state, value));
            }
            lua_getiuservalue(state, value, 1);
            write(checkText(state, -1));
        }
        lua_settop(state, value - 1);
    }

private:
    void write(std::string_view text) {
        if (text.size() > maxBytes - out.size()) luaL_error(state, "the JSON is larger than network.max_body_size");
        out += text;
    }

    void writeNumber() {
        char digits[32];
        if (lua_isinteger(state, -1) != 0) {
            return write({digits, std::to_chars(digits, std::end(digits), lua_tointeger(state, -1)).ptr});
        }
        const double number = lua_tonumber(state, -1);
        if (!std::isfinite(number)) luaL_error(state, "JSON has no infinity and no NaN");
        const std::string_view text(digits, std::to_chars(digits, std::end(digits), number).ptr);
        write(text);
        if (text.find_first_of(".e") == text.npos) write(".0");
    }

    void writeCodeUnit(unsigned unit) {
        write("\\u");
        for (int shift = 12; shift >= 0; shift -= 4)
            write(std::string_view("0123456789abcdef").substr(unit >> shift & 15, 1));
    }

    void writeString(std::string_view rest) {
        write("\"");
        for (;;) {
            const auto isSpecial = [](unsigned char byte) {
                return byte == '"' || byte == '\\' || byte < ' ' || byte == 0xed;
            };
            const size_t plain = std::ranges::find_if(rest, isSpecial) - rest.begin();
            write(rest.substr(0, plain));
            rest.remove_prefix(plain);
            interpreter.spend(state, 8 + plain / 4);
            if (rest.empty()) return write("\"");
            if (const size_t index = escapedBytes.find(rest[0]); index != rest.npos) {
                write("\\");
                write(escapeLetters.substr(index, 1));
            } else if (rest[0] != '\xed') {
                writeCodeUnit(rest[0]);
            } else if (rest.size() >= 3 && (rest[1] & 0xe0) == 0xa0) { // half a surrogate pair, which UTF-8 forbids
                writeCodeUnit(0xd000 | (rest[1] & 0x3f) << 6 | (rest[2] & 0x3f));
                rest.remove_prefix(2);
            } else {
                write(rest.substr(0, 1));
            }
            rest.remove_prefix(1);
        }
    }

    void writeTable(int table, int depth) {
        lua_Integer names = 0;
        lua_Integer indexes = 0;
        lua_Integer last = 0;
        for (lua_pushnil(state); lua_next(state, table) != 0; lua_pop(state, 1)) {
            const lua_Integer index = lua_isinteger(state, -2) != 0 ? lua_tointeger(state, -2) : 0;
            if (lua_type(state, -2) == LUA_TSTRING) {
                ++names;
            } else if (index > 0) {
                ++indexes;
                last = std::max(last, index);
            } else {
                failOnKeys();
            }
        }
        if (names > 0 && indexes > 0) failOnKeys();
        lua_pushvalue(state, table);
        const bool wasArray = lua_rawget(state, shapes) == LUA_TBOOLEAN;
        if (names > 0 || (indexes == 0 && !wasArray)) return writeObject(table, names, depth);
        write("[");
        for (lua_Integer index = 1; index <= last; ++index) {
            if (index > 1) write(",");
            lua_rawgeti(state, table, index);
            writeValue(depth);
        }
        write("]");
    }

    void failOnKeys() const { luaL_error(state, "for JSON, a table's keys must be all strings or all indexes from 1"); }

    /// The table's shape is on top of the stack. Keys that it does not list follow, sorted.
    void writeObject(int table, size_t count, int depth) {
        struct Key {
            std::string_view name;
            lua_Integer place;
        };
        const int shape = lua_gettop(state);
        const std::span keys(static_cast<Key*>(lua_newuserdatauv(state, count * sizeof(Key), 0)), count);
        // A weak table can lose entries at any time, so the keys are anchored while they are in use.
        lua_createtable(state, static_cast<int>(count), 0);
        const int anchors = lua_gettop(state);
        size_t filled = 0;
        for (lua_pushnil(state); filled < count && lua_next(state, table) != 0;) {
            keys[filled++] = {checkText(state, -2), LUA_MAXINTEGER};
            lua_copy(state, -2, -1);
            lua_rawseti(state, anchors, static_cast<lua_Integer>(filled));
        }
        const auto present = keys.first(filled);
        const auto byName = [&](std::string_view left, std::string_view right) {
            interpreter.spend(state, 4 + std::min(left.size(), right.size()) / 8);
            return left < right;
        };
        std::ranges::sort(present, byName, &Key::name);
        for (lua_Integer place = 1; lua_istable(state, shape) && lua_rawgeti(state, shape, place) != LUA_TNIL;
             ++place) {
            const auto name = checkText(state, -1);
            const auto found = std::ranges::lower_bound(present, name, byName, &Key::name);
            if (found != present.end() && found->name == name) found->place = place;
            lua_pop(state, 1);
        }
        std::ranges::sort(present, [&](const Key& left, const Key& right) {
            return left.place != right.place ? left.place < right.place : byName(left.name, right.name);
        });

        write("{");
        for (const auto& key : present) {
            if (&key != present.data()) write(",");
            writeString(key.name);
            write(":");
            pushText(state, key.name);
            lua_rawget(state, table);
            writeValue(depth);
        }
        write("}");
    }

    lua_State* state;
    Interpreter& interpreter;
    std::string& out;
    size_t maxBytes;
    int shapes;
};

int markAsArray(lua_State* state) {
    if (lua_isnoneornil(state, 1)) {
        lua_settop(state, 0);
        lua_newtable(state);
    }
    luaL_checktype(state, 1, LUA_TTABLE);
    const int shapes = pushShapes(state);
    lua_pushvalue(state, 1);
    lua_pushboolean(state, 1);
    lua_rawset(state, shapes);
    lua_settop(state, 1);
    return 1;
}

} // namespace

void pushJson(lua_State* state, std::string_view text) {
    Reader(state, text).readDocument();
}

void convertToJson(lua_State* state, int index, size_t maxBytes) {
    auto& text = Interpreter::of(state).scratch;
    text.clear();
    Writer writer(state, maxBytes);
    lua_pushvalue(state, index);
    writer.writeValue(0);
    pushText(state, text);
    lua_replace(state, index);
    lua_pop(state, 1);
}

int openJson(lua_State* state) {
    lua_createtable(state, 0, 2);
    lua_pushlightuserdata(state, nullptr);
    lua_setfield(state, -2, "null");
    lua_pushcfunction(state, markAsArray);
    lua_setfield(state, -2, "array");
    return 1;
}

} // namespace airlock::lua
