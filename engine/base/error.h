// An error that the user will read: it names the operation, the subject and the fix.
#pragma once

#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace kj {
class Exception;
}

namespace airlock {

/// What prevents a sandbox from starting, for a front end that offers a fix.
struct Obstacle {
    enum class Kind : uint8_t { None, Image, Login, Variable, Port, Disk };

    Kind kind = Kind::None;
    /// The registry that wants a login, the variable that is not set, or the port that is in use.
    std::string subject;
};

class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;

    Obstacle obstacle;
};

template <typename Kind>
Kind withObstacle(Kind error, Obstacle obstacle) {
    error.obstacle = std::move(obstacle);
    return error;
}

/// An error in a config or settings file. Front ends print it after "Config error: ".
class ConfigError : public Error {
public:
    explicit ConfigError(const std::string& message, std::string file = "", int line = 0)
        : Error(message), file(std::move(file)), line(line) {}

    /// Where it is, if that is known. The message says so too.
    std::string file;
    int line;
};

/// The user asked to stop. Not an error, so nothing is printed.
class Cancelled : public Error {
public:
    Cancelled() : Error("cancelled") {}
};

/// Throws "`failure`: <the system's message for `number`>".
[[noreturn]] void throwSystemError(std::string_view failure, int number = errno);

/// The message of an exception that has crossed a promise or an RPC call, without KJ's prefixes. Never empty, since
/// many callers treat an empty string as success.
std::string describe(const kj::Exception& exception);

/// The message of the exception being handled, of whatever type. It can still be rethrown.
std::string describeCurrentException();

} // namespace airlock
