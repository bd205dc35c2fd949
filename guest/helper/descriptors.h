// Blocking reads and writes, which throw.
#pragma once

#include <string>
#include <string_view>

namespace airlock::guest {

[[noreturn]] void throwErrno(const std::string& failure);

void writeWhole(int descriptor, std::string_view data);
/// Stops early once it has read more than `maxBytes`.
std::string readToEnd(int descriptor, size_t maxBytes);
void copyToEnd(int source, int target);

} // namespace airlock::guest
