// Sizes as people type them. Every unit is binary: 1 GB = 1G = 1 GiB = 2^30 bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace airlock {

/// The bytes in "4gb", "4 GiB", "1.5G" or "1024". Nothing if it is not a size. What does not fit in
/// 64 bits gives the largest number that does.
std::optional<uint64_t> parseSize(std::string_view text);

} // namespace airlock
