// The exception that makes a system call of the file server fail.
#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>

namespace airlock::guard {

struct Refusal : std::runtime_error {
    /// An ordinary file system error, which is not reported to the user.
    explicit Refusal(int error) : Refusal(error, "", "") {}
    Refusal(int error, std::string path, const std::string& reason)
        : std::runtime_error(reason), error(error), path(std::move(path)) {}

    /// The errno that the guest gets.
    int error;
    /// Relative to the share.
    std::string path;
};

} // namespace airlock::guard
