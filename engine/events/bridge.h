// What crosses between a sandbox and the user's desktop. Text may come from the guest, and is shown as text.
#pragma once

#include "engine/events/traffic.h"

#include <array>
#include <string_view>
#include <utility>

namespace airlock {

enum class BridgeFeature : uint8_t { Port, Browser, SignIn, Clipboard, File, SshAgent, Editor };

inline constexpr std::array<std::string_view, 7> bridgeFeatureNames{"port", "browser",   "sign-in", "clipboard",
                                                                    "file", "ssh-agent", "editor"};

/// As the audit log has it.
inline std::string_view nameOf(BridgeFeature feature) {
    return bridgeFeatureNames.at(std::to_underlying(feature));
}

/// One use of the desktop, or one that was refused.
struct BridgeRecord {
    std::chrono::system_clock::time_point time;
    BridgeFeature feature = BridgeFeature::Port;
    /// Such as "open https://example.com/".
    std::string action;
    /// Why it was refused or has failed. Empty if it was done.
    std::string error;
};

/// A yes-or-no question that the guest's request raises for the user.
struct ConsentRequest {
    uint64_t id = 0;
    BridgeFeature feature = BridgeFeature::Browser;
    std::string question;
    /// Lines that must be shown whole before it may be allowed.
    std::string detail;
};

/// A guest TCP port that the guest reports as listening, or that a host port is forwarded to.
struct GuestPort {
    uint16_t port = 0;
    /// Empty if nothing listens.
    std::string address;
    GuestProcess process;
    /// 0 unless it is forwarded.
    uint16_t hostPort = 0;
};

struct BridgeState {
    /// Incremented on each change.
    uint64_t version = 1;
    std::vector<GuestPort> ports;
    /// Both lists are oldest first.
    std::vector<ConsentRequest> requests;
    std::vector<BridgeRecord> recent;
    /// `clipboard.paste`
    bool mayPaste = false;
    /// Locked by the managed policy.
    bool isClipboardLocked = false;
};

} // namespace airlock
