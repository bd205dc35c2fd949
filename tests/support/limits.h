// Checks both sides of a limit.
#pragma once

#include "tests/support/errors.h"
#include "tests/support/verify.h"

namespace airlock::test {

/// What is wrong with `attempt(amount)`: the text that it returns, or the message of what it throws.
template <typename Attempt>
std::string errorAt(size_t amount, const Attempt& attempt) {
    std::string returned;
    const auto thrown = errorOf([&] {
        if constexpr (std::is_void_v<decltype(attempt(amount))>) {
            attempt(amount);
        } else {
            returned = attempt(amount);
        }
    });
    return returned + thrown;
}

} // namespace airlock::test

/// Checks that the attempt succeeds at `limit`, and fails at `limit` + 1 with an error that contains `phrase`.
#define VERIFY_LIMIT(limit, phrase, ...)                                                                               \
    do {                                                                                                               \
        const auto attempted = __VA_ARGS__;                                                                            \
        QCOMPARE(airlock::test::errorAt((limit), attempted).substr(0, 500), "");                                       \
        VERIFY_HOLDS(airlock::test::errorAt((limit) + 1, attempted).substr(0, 2000), phrase);                          \
    } while (false)
