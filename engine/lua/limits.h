// The limits that apply to every Lua script. docs/reference/middleware.md states them.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace airlock::luaLimits {

/// For one run of one script. The time is CPU time, so waiting for a peer is free.
inline constexpr uint64_t scriptInstructions = 1'000'000;
inline constexpr std::chrono::seconds scriptTime{2};
/// A script lets other requests run this often.
inline constexpr std::chrono::milliseconds scriptSlice{2};
/// All running scripts together get this many times the memory of one.
inline constexpr size_t scriptsAtFullMemory = 4;

inline constexpr int jsonDepth = 200;
inline constexpr int patternDepth = 200;
inline constexpr int patternCaptures = 32;

} // namespace airlock::luaLimits
