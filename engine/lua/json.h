// JSON to Lua values and back, so that what a script does not touch keeps its meaning.
//
// null is json.null, an empty array stays an array, keys keep their order, and a number that Lua cannot represent keeps
// its digits. Qt's parser loses the last two. Failures raise Lua errors.
#pragma once

#include <cstddef>
#include <string_view>

struct lua_State;

namespace airlock::lua {

void pushJson(lua_State* state, std::string_view text);

/// Replaces the value at `index` by its JSON text.
void convertToJson(lua_State* state, int index, size_t maxBytes);

/// Pushes the `json` table: null and array().
int openJson(lua_State* state);

} // namespace airlock::lua
