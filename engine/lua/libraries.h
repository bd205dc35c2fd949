// The parts of Lua's standard library that a script gets: nothing that reaches the host, and nothing
// that can run for long where the interpreter's limits do not see it.
#pragma once

struct lua_State;

namespace airlock::lua {

void openLibraries(lua_State* state);

} // namespace airlock::lua
