// Why a call of the file server's does not happen.
#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>

namespace airlock::guard {

struct Refusal : std::runtime_error {
    /// An error that a file system could give too, and that is not worth reporting.
    explicit Refusal(int error) : Refusal(error, "", "") {}
    Refusal(int error, std::string path, const std::string& reason)
        : std::runtime_error(reason), error(error), path(std::move(path)) {}

    /// What the guest gets.
    int error;
    /// Relative to the share.
    std::string path;
};

} // namespace airlock::guard
