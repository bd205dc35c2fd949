// A notification through the freedesktop.org service.
#pragma once

#include <string>
#include <vector>

class QDBusMessage;

namespace airlock {

inline constexpr const char* notificationService = "org.freedesktop.Notifications";
inline constexpr const char* notificationPath = "/org/freedesktop/Notifications";

/// Builds the Notify call. Both texts are shown literally. `actions` alternates keys and labels.
QDBusMessage notificationCall(const std::string& title, const std::string& body,
                              const std::vector<std::string>& actions = {});

/// Both texts are shown literally. Blocks until the service has accepted the notification, for a few seconds at most.
bool notifyOverBus(const std::string& address, const std::string& title, const std::string& body);

} // namespace airlock
