// Every limit on what the guest asks of the desktop. A count with an interval is a RateLimit.
#pragma once

#include <kj/time.h>

#include <cstddef>

namespace airlock::bridgeLimits {

inline constexpr size_t recentRecords = 50;
inline constexpr size_t errorBytes = 1000;
inline constexpr size_t countedReasons = 64;
/// For each feature.
inline constexpr int recordedRefusals = 20;
inline constexpr kj::Duration recordedRefusalInterval = 10 * kj::SECONDS;

/// Per feature, so that a flood of one kind of request cannot delay the others for long.
inline constexpr size_t waitingRequests = 3;
inline constexpr kj::Duration consentTime = 2 * kj::MINUTES;
/// After the user refuses, that feature shows no prompt for this long.
inline constexpr kj::Duration quietAfterDenial = 15 * kj::SECONDS;

inline constexpr size_t urlBytes = 4096;
inline constexpr int urls = 5;
inline constexpr kj::Duration urlInterval = 12 * kj::SECONDS;
inline constexpr kj::Duration callbackTime = 10 * kj::MINUTES;
/// How long the port stays open after the callback, so that the success page can load.
inline constexpr kj::Duration afterCallbackTime = 10 * kj::SECONDS;
inline constexpr size_t callbackConnections = 16;

inline constexpr size_t listedPorts = 256;
inline constexpr size_t addressBytes = 45;
inline constexpr size_t automaticForwards = 20;
inline constexpr kj::Duration automaticForwardInterval = 3 * kj::SECONDS;
inline constexpr kj::Duration portWatchPause = 500 * kj::MILLISECONDS;

inline constexpr int clipboardUses = 20;
inline constexpr kj::Duration clipboardInterval = 1 * kj::SECONDS;
inline constexpr size_t clipboardUsesAtOnce = 2;
inline constexpr size_t pasteBytes = 32 << 20;
/// The timeout for a host clipboard program.
inline constexpr kj::Duration programTime = 10 * kj::SECONDS;

inline constexpr size_t agentConnections = 32;
inline constexpr size_t agentMessageBytes = 256 << 10;
inline constexpr int agentMessages = 200;
inline constexpr kj::Duration agentMessageInterval = 50 * kj::MILLISECONDS;
inline constexpr int signatures = 30;
inline constexpr kj::Duration signatureInterval = 500 * kj::MILLISECONDS;

inline constexpr size_t tokenMessageBytes = 64 << 10;
inline constexpr int tokenRequests = 10;
inline constexpr kj::Duration tokenRequestInterval = 6 * kj::SECONDS;
inline constexpr kj::Duration tokenRequestTime = 30 * kj::SECONDS;
inline constexpr size_t concealedCodes = 16;

} // namespace airlock::bridgeLimits
