// Between std::string and the Data fields that hold paths, arguments and variables.
#pragma once

#include <capnp/list.h>

#include <string>
#include <string_view>
#include <vector>

namespace airlock {

inline capnp::Data::Reader toData(std::string_view text) {
    return {reinterpret_cast<const kj::byte*>(text.data()), text.size()};
}

inline std::string toString(capnp::Data::Reader data) {
    return {data.begin(), data.end()};
}

inline std::vector<std::string> toStrings(capnp::List<capnp::Data>::Reader list) {
    std::vector<std::string> strings;
    for (const auto data : list) strings.push_back(toString(data));
    return strings;
}

/// `list` must have been made with the size of `strings`.
inline void fill(capnp::List<capnp::Data>::Builder list, const std::vector<std::string>& strings) {
    for (unsigned index = 0; index < list.size(); ++index) list.set(index, toData(strings[index]));
}

} // namespace airlock
