#include "engine/host/session_bus.h"

#include "engine/host/environment.h"

#include <cctype>

namespace airlock {

std::optional<std::string> findSessionBus(const Environment& environment) {
    auto address = environment.get("DBUS_SESSION_BUS_ADDRESS").value_or("");
    if (!address.empty() && !address.contains("autolaunch:")) return address;
    const auto directory = environment.get("XDG_RUNTIME_DIR").value_or("");
    std::error_code ignored;
    if (directory.empty() || !std::filesystem::is_socket(directory + "/bus", ignored)) return std::nullopt;
    address = "unix:path=";
    constexpr std::string_view digits = "0123456789ABCDEF";
    for (const unsigned char byte : directory + "/bus") {
        const bool isPlain = byte == '/' || (byte < 128 && std::isalnum(byte) != 0);
        address +=
            isPlain ? std::string(1, static_cast<char>(byte)) : std::string{'%', digits[byte >> 4], digits[byte & 15]};
    }
    return address;
}

} // namespace airlock
