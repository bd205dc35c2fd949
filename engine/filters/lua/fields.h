// A message's header fields as a script sees them: by name, or as a table with lower-case keys.
//
// Repeated fields read as one joined value, and stay apart unless the script changes that value.
// These functions throw Error, so they run inside guarded().
#pragma once

#include "engine/proxy/http/message.h"

struct lua_State;

namespace airlock::lua {

/// Nil if there is none.
void pushField(lua_State* state, const http::Headers& headers, std::string_view name);

/// The value at `index` is a string, a number, a list of those, or nil to remove the field.
void setField(lua_State* state, http::Headers& headers, std::string_view name, int index);

/// Pushes an empty table whose keys ignore case.
void pushFieldTable(lua_State* state);

/// Updates the table at `index` to match `headers`.
void copyFieldsToTable(lua_State* state, const http::Headers& headers, int index);

/// Updates `headers` to match the table at `index`.
void copyTableToFields(lua_State* state, int index, http::Headers& headers);

} // namespace airlock::lua
