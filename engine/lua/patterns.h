// string.find, match, gmatch and gsub, with Lua's patterns, under the interpreter's time limit.
//
// Lua's own matcher cannot be interrupted, and even an innocent pattern such as "(.-)%s*(.-);" takes
// hours on a text that the guest chose.
#pragma once

struct lua_State;

namespace airlock::lua {

/// In the string library, which is on top of the stack.
void replacePatternFunctions(lua_State* state);

} // namespace airlock::lua
