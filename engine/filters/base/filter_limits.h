// The limits of middleware and secrets. docs/reference/middleware.md and docs/reference/secrets.md state them.
#pragma once

#include "engine/lua/limits.h"
#include <cstddef>
#include <cstdint>

namespace airlock::filterLimits {

/// A script's memory limit is scriptBaseMemory + scriptMemoryInBodies * max_body_size.
inline constexpr size_t scriptBaseMemory = 32 << 20;
inline constexpr size_t scriptMemoryInBodies = 6;
/// Virtual memory only. Lua's own limit of 200 nested calls needs less than half of it.
inline constexpr size_t scriptStackBytes = 2 << 20;
inline constexpr size_t idleScriptStacks = 32;

inline constexpr size_t scriptFieldBytes = 64 << 10;
inline constexpr size_t scriptFields = 1000;
inline constexpr size_t logLines = 100;
inline constexpr size_t messageBytes = 4096;

/// A shorter value would appear in responses by chance.
inline constexpr size_t minSecretBytes = 4;
/// A shorter `env` value is treated as a setting, such as "prod", rather than a credential.
inline constexpr size_t minCredentialBytes = 8;
/// When a stream pauses on what may be the start of a secret, up to this many bytes are released after the delay.
inline constexpr size_t releasedPrefixBytes = 4;
inline constexpr int releaseDelayMilliseconds = 100;

inline constexpr size_t contentCodings = 2;
inline constexpr size_t decodedPieceBytes = 64 << 10;
/// 8 MB, as RFC 9659 sets for HTTP.
inline constexpr int zstdWindowLog = 23;

} // namespace airlock::filterLimits
