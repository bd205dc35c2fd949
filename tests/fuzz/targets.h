// What must hold for any input to the parsers and state machines that we wrote.
//
// libFuzzer drives these under `./dev fuzz`, and a seeded mutator in property_test.
#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace airlock::test {

struct FuzzTarget {
    /// Throws if a property is broken, or if the code fails in a way that it does not promise.
    void (*check)(std::string_view input);
    std::vector<std::string> seeds;
};

const std::map<std::string, FuzzTarget>& fuzzTargets();

inline void holds(bool condition, const char* property) {
    if (!condition) throw std::logic_error(property);
}

/// Takes the text up to the next \1, which separates the fields of an input.
inline std::string_view nextField(std::string_view& input) {
    const auto field = input.substr(0, input.find('\1'));
    input.remove_prefix(std::min(field.size() + 1, input.size()));
    return field;
}

void checkScrubber(std::string_view input);
void checkRelay(std::string_view input);
void checkPathRules(std::string_view input);
void checkGitConfig(std::string_view input);
void checkGitIndex(std::string_view input);
std::map<std::string, FuzzTarget> bridgeFuzzTargets();

} // namespace airlock::test
