#include "engine/base/failure.h"

#include "engine/base/error.h"

namespace airlock {

Failure Failure::ofCurrentException() {
    try {
        throw;
    } catch (const Cancelled&) {
        return {Kind::Cancelled};
    } catch (const ConfigError& error) {
        return {Kind::Config, error.what(), error.file, error.line, "", error.obstacle};
    } catch (const Error& error) {
        return {.message = describeCurrentException(), .obstacle = error.obstacle};
    } catch (...) {
        return {Kind::Other, describeCurrentException()};
    }
}

std::string Failure::advice() const {
    return message + (kind == Kind::Vm ? "; if this repeats, see `airlock doctor` and .airlock/airlock.log." : "");
}

std::string Failure::consoleSection() const {
    return console.empty() ? "" : " The VM's last output:\n" + console;
}

} // namespace airlock
