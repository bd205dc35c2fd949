#include "engine/lua/patterns.h"

#include "engine/lua/interpreter.h"
#include "engine/lua/limits.h"

#include <algorithm>
#include <cstring>

namespace airlock::lua {
namespace {

constexpr size_t none = std::string_view::npos;

/// Whether `byte` is in the class %`name`. ASCII only, whatever the host's locale.
bool isInClass(unsigned char byte, unsigned char name) {
    const bool lower = byte >= 'a' && byte <= 'z';
    const bool upper = byte >= 'A' && byte <= 'Z';
    const bool digit = byte >= '0' && byte <= '9';
    const bool visible = byte > ' ' && byte < 0x7f;
    const bool negated = name >= 'A' && name <= 'Z';
    switch (negated ? name - 'A' + 'a' : name) {
    case 'a': return (lower || upper) != negated;
    case 'c': return (byte < ' ' || byte == 0x7f) != negated;
    case 'd': return digit != negated;
    case 'g': return visible != negated;
    case 'l': return lower != negated;
    case 'p': return (visible && !lower && !upper && !digit) != negated;
    case 's': return (byte == ' ' || (byte >= '\t' && byte <= '\r')) != negated;
    case 'u': return upper != negated;
    case 'w': return (lower || upper || digit) != negated;
    case 'x': return (digit || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'f')) != negated;
    case 'z': return (byte == 0) != negated;
    default: return byte == name;
    }
}

/// `item` is one character, ".", a class or a set with its brackets.
bool accepts(std::string_view item, unsigned char byte) {
    const auto at = [&](size_t index) { return static_cast<unsigned char>(item[index]); };
    if (item.size() == 1) return item[0] == '.' || at(0) == byte;
    if (item[0] == '%') return isInClass(byte, at(1));
    const bool negated = item[1] == '^';
    const size_t close = item.size() - 1;
    bool found = false;
    for (size_t index = negated ? 2 : 1; index < close && !found; ++index) {
        if (item[index] == '%') {
            found = isInClass(byte, at(++index));
        } else if (item[index + 1] == '-' && index + 2 < close) {
            found = byte >= at(index) && byte <= at(index + 2);
            index += 2;
        } else {
            found = byte == at(index);
        }
    }
    return found != negated;
}

class Matcher {
public:
    Matcher(lua_State* state, std::string_view text, std::string_view pattern, bool mayAnchor)
        : state(state), interpreter(Interpreter::of(state)), text(text),
          anchored(mayAnchor && pattern.starts_with('^')), pattern(pattern.substr(anchored ? 1 : 0)) {}

    /// Finds the first match from `from` on that does not end at `previousEnd`.
    bool search(size_t from, size_t previousEnd = none) {
        for (start = from; start <= text.size(); ++start) {
            captureCount = 0;
            end = match(start, pattern, 0);
            if (end != none && end != previousEnd) return true;
            if (anchored) break;
        }
        return false;
    }

    /// With no captures, number 0 is the whole match.
    void pushCapture(int index) const {
        if (index == 0 && captureCount == 0) return pushText(state, matched());
        if (index >= captureCount) luaL_error(state, "invalid capture index %%%d in replacement string", index + 1);
        const auto& capture = captures[index];
        if (capture.isPosition) return lua_pushinteger(state, static_cast<lua_Integer>(capture.start) + 1);
        if (capture.end == none) luaL_error(state, "unfinished capture");
        pushText(state, text.substr(capture.start, capture.end - capture.start));
    }

    int pushCaptures(bool elseWholeMatch) const {
        const int count = std::max(captureCount, elseWholeMatch ? 1 : 0);
        luaL_checkstack(state, count, "too many captures");
        for (int index = 0; index < count; ++index) pushCapture(index);
        return count;
    }

    std::string_view matched() const { return text.substr(start, end - start); }
    bool isAnchored() const { return anchored; }

    size_t start = 0;
    size_t end = 0;

private:
    struct Capture {
        size_t start;
        size_t end;
        bool isPosition;
    };

    /// Where a match of `rest` that begins at `at` ends.
    size_t match(size_t at, std::string_view rest, int depth) {
        if (depth > luaLimits::patternDepth) luaL_error(state, "pattern too complex");
        while (at != none && !rest.empty()) {
            interpreter.spend(state);
            if (rest[0] == '(') return openCapture(at, rest.substr(1), depth + 1);
            if (rest[0] == ')') return closeCapture(at, rest.substr(1), depth + 1);
            if (rest == "$") return at == text.size() ? at : none;
            if (takeSpecial(at, rest)) continue;

            const auto item = takeItem(rest);
            const char repeat = rest.empty() ? '\0' : rest[0];
            if (repeat != '*' && repeat != '+' && repeat != '?' && repeat != '-') {
                at = acceptsAt(item, at) ? at + 1 : none;
                continue;
            }
            rest.remove_prefix(1);
            if (acceptsAt(item, at)) return matchRepeated(at, item, repeat, rest, depth + 1);
            if (repeat == '+') return none;
        }
        return at;
    }

    size_t matchRepeated(size_t at, std::string_view item, char repeat, std::string_view rest, int depth) {
        if (repeat == '-') {
            for (;; ++at) {
                if (const size_t found = match(at, rest, depth); found != none) return found;
                if (!acceptsAt(item, at)) return none;
            }
        }
        size_t longest = at + 1;
        while (repeat != '?' && acceptsAt(item, longest)) ++longest;
        const size_t shortest = repeat == '+' ? at + 1 : at;
        for (size_t tried = longest;; --tried) {
            if (const size_t found = match(tried, rest, depth); found != none || tried == shortest) return found;
        }
    }

    bool acceptsAt(std::string_view item, size_t at) {
        interpreter.spend(state, item.size());
        return at < text.size() && accepts(item, text[at]);
    }

    std::string_view takeItem(std::string_view& rest) const {
        size_t size = rest[0] == '%' ? 2 : 1;
        if (size > rest.size()) luaL_error(state, "malformed pattern (ends with '%%')");
        if (rest[0] == '[') {
            const size_t first = rest.starts_with("[^") ? 2 : 1; // a "]" there is a member
            for (size = first; size < rest.size() && (size == first || rest[size] != ']');) {
                size += rest[size] == '%' ? 2 : 1;
            }
            if (++size > rest.size()) luaL_error(state, "malformed pattern (missing ']')");
        }
        const auto item = rest.substr(0, size);
        rest.remove_prefix(size);
        return item;
    }

    /// Matches %b, %f or a back reference, if `rest` starts with one.
    bool takeSpecial(size_t& at, std::string_view& rest) {
        if (rest.size() < 2 || rest[0] != '%') return false;
        const char kind = rest[1];
        if (kind == 'b') {
            if (rest.size() < 4) luaL_error(state, "malformed pattern (missing arguments to '%%b')");
            at = endOfBalanced(at, rest[2], rest[3]);
            rest.remove_prefix(4);
        } else if (kind == 'f') {
            rest.remove_prefix(2);
            if (!rest.starts_with('[')) luaL_error(state, "missing '[' after '%%f' in pattern");
            const auto set = takeItem(rest);
            interpreter.spend(state, set.size());
            if (accepts(set, at == 0 ? '\0' : text[at - 1]) || !accepts(set, at < text.size() ? text[at] : '\0'))
                at = none;
        } else if (kind >= '0' && kind <= '9') {
            at = endOfRepetition(at, kind - '1');
            rest.remove_prefix(2);
        } else {
            return false;
        }
        return true;
    }

    size_t endOfBalanced(size_t at, char open, char close) {
        if (at >= text.size() || text[at] != open) return none;
        for (size_t level = 1; ++at < text.size();) {
            interpreter.spend(state);
            if (text[at] != close) {
                level += text[at] == open ? 1 : 0;
            } else if (--level == 0) {
                return at + 1;
            }
        }
        return none;
    }

    size_t endOfRepetition(size_t at, int index) {
        if (index < 0 || index >= captureCount || captures[index].end == none) {
            luaL_error(state, "invalid capture index %%%d", index + 1);
        }
        const auto& capture = captures[index];
        const auto earlier = text.substr(capture.start, capture.end - capture.start);
        interpreter.spend(state, earlier.size() / 8);
        return !capture.isPosition && text.substr(at).starts_with(earlier) ? at + earlier.size() : none;
    }

    size_t openCapture(size_t at, std::string_view rest, int depth) {
        if (captureCount == luaLimits::patternCaptures) luaL_error(state, "too many captures");
        const bool isPosition = rest.starts_with(')');
        captures[captureCount++] = {at, isPosition ? at : none, isPosition};
        const size_t found = match(at, rest.substr(isPosition ? 1 : 0), depth);
        if (found == none) --captureCount;
        return found;
    }

    size_t closeCapture(size_t at, std::string_view rest, int depth) {
        int open = captureCount - 1;
        while (open >= 0 && captures[open].end != none) --open;
        if (open < 0) luaL_error(state, "invalid pattern capture");
        captures[open].end = at;
        const size_t found = match(at, rest, depth);
        if (found == none) captures[open].end = none;
        return found;
    }

    lua_State* state;
    Interpreter& interpreter;
    std::string_view text;
    bool anchored;
    std::string_view pattern;
    int captureCount = 0;
    Capture captures[luaLimits::patternCaptures];
};

/// The third argument, which counts from 1 or from the end, as an offset.
size_t startingOffset(lua_State* state, size_t size) {
    const lua_Integer place = luaL_optinteger(state, 3, 1);
    if (place > 0) return place - 1;
    return place == 0 ? 0 : std::max<lua_Integer>(0, static_cast<lua_Integer>(size) + place);
}

int pushNil(lua_State* state) {
    lua_pushnil(state);
    return 1;
}

int pushRange(lua_State* state, size_t start, size_t end) {
    lua_pushinteger(state, static_cast<lua_Integer>(start) + 1);
    lua_pushinteger(state, static_cast<lua_Integer>(end));
    return 2;
}

int find(lua_State* state) {
    const auto text = checkText(state, 1);
    const auto pattern = checkText(state, 2);
    const size_t from = startingOffset(state, text.size());
    if (from > text.size()) return pushNil(state);
    if (lua_toboolean(state, 4) != 0 || pattern.find_first_of("^$*+?.([%-") == none) {
        const auto* found =
            static_cast<const char*>(memmem(text.data() + from, text.size() - from, pattern.data(), pattern.size()));
        if (found == nullptr) return pushNil(state);
        return pushRange(state, found - text.data(), found - text.data() + pattern.size());
    }
    Matcher matcher(state, text, pattern, true);
    if (!matcher.search(from)) return pushNil(state);
    pushRange(state, matcher.start, matcher.end);
    return 2 + matcher.pushCaptures(false);
}

int match(lua_State* state) {
    const auto text = checkText(state, 1);
    Matcher matcher(state, text, checkText(state, 2), true);
    return matcher.search(startingOffset(state, text.size())) ? matcher.pushCaptures(true) : pushNil(state);
}

struct Cursor {
    size_t from;
    size_t previousEnd;
};

int nextMatch(lua_State* state) {
    auto& cursor = *static_cast<Cursor*>(lua_touserdata(state, lua_upvalueindex(3)));
    Matcher matcher(state, checkText(state, lua_upvalueindex(1)), checkText(state, lua_upvalueindex(2)), false);
    if (!matcher.search(cursor.from, cursor.previousEnd)) return 0;
    cursor = {matcher.end, matcher.end};
    return matcher.pushCaptures(true);
}

int matchEach(lua_State* state) {
    const size_t from = startingOffset(state, checkText(state, 1).size());
    checkText(state, 2);
    lua_settop(state, 2);
    new (lua_newuserdatauv(state, sizeof(Cursor), 0)) Cursor{from, none};
    lua_pushcclosure(state, nextMatch, 3);
    return 1;
}

void append(luaL_Buffer& buffer, std::string_view text) {
    luaL_addlstring(&buffer, text.data(), text.size());
}

void appendTemplate(lua_State* state, const Matcher& matcher, luaL_Buffer& buffer) {
    auto rest = checkText(state, 3);
    for (size_t escape = rest.find('%'); escape != none; escape = rest.find('%')) {
        Interpreter::of(state).spend(state, 8);
        append(buffer, rest.substr(0, escape));
        const char kind = escape + 1 < rest.size() ? rest[escape + 1] : '\0';
        if (kind == '%' || kind == '0') {
            append(buffer, kind == '%' ? "%" : matcher.matched());
        } else if (kind >= '1' && kind <= '9') {
            matcher.pushCapture(kind - '1');
            luaL_addvalue(&buffer);
        } else {
            luaL_error(state, "invalid use of '%%' in replacement string");
        }
        rest.remove_prefix(escape + 2);
    }
    append(buffer, rest);
}

void appendReplacement(lua_State* state, const Matcher& matcher, luaL_Buffer& buffer) {
    if (lua_isstring(state, 3) != 0) return appendTemplate(state, matcher, buffer);
    if (lua_istable(state, 3)) {
        matcher.pushCapture(0);
        lua_gettable(state, 3);
    } else {
        lua_pushvalue(state, 3);
        lua_call(state, matcher.pushCaptures(true), 1);
    }
    if (lua_isstring(state, -1) != 0) return luaL_addvalue(&buffer);
    if (lua_toboolean(state, -1) != 0) luaL_error(state, "invalid replacement value (a %s)", luaL_typename(state, -1));
    lua_pop(state, 1);
    append(buffer, matcher.matched());
}

int substitute(lua_State* state) {
    const auto text = checkText(state, 1);
    Matcher matcher(state, text, checkText(state, 2), true);
    luaL_argexpected(state, lua_isstring(state, 3) || lua_istable(state, 3) || lua_isfunction(state, 3), 3,
                     "string/function/table");
    const lua_Integer most =
        std::min(luaL_optinteger(state, 4, LUA_MAXINTEGER), matcher.isAnchored() ? 1 : LUA_MAXINTEGER);
    luaL_Buffer buffer;
    luaL_buffinit(state, &buffer);
    lua_Integer count = 0;
    size_t done = 0;
    for (; count < most && matcher.search(done, count == 0 ? none : done); ++count) {
        Interpreter::of(state).spend(state, 8);
        append(buffer, text.substr(done, matcher.start - done));
        appendReplacement(state, matcher, buffer);
        done = matcher.end;
    }
    append(buffer, text.substr(done));
    luaL_pushresult(&buffer);
    lua_pushinteger(state, count);
    return 2;
}

} // namespace

void replacePatternFunctions(lua_State* state) {
    constexpr luaL_Reg functions[]{{"find", find}, {"match", match}, {"gmatch", matchEach}, {"gsub", substitute}, {}};
    luaL_setfuncs(state, functions, 0);
}

} // namespace airlock::lua
