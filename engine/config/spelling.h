// Guesses which word a person meant to type.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace airlock {

/// The known word that `typed` is a typo, a shortening or a longer form of, if there is one.
std::optional<std::string_view> closestWord(std::string_view typed, std::span<const std::string_view> known);

/// `did you mean "word"?`, or if none is close, `expected one of: a, b`.
std::string suggestWord(std::string_view typed, std::span<const std::string_view> known);

} // namespace airlock
