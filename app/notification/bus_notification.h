// A notification through the freedesktop.org service.
#pragma once

#include <string>
#include <vector>

class QDBusMessage;

namespace airlock {

inline constexpr const char* notificationService = "org.freedesktop.Notifications";
inline constexpr const char* notificationPath = "/org/freedesktop/Notifications";

/// The call that shows both texts as they are. `actions` has a key and then a label for each.
QDBusMessage notificationCall(const std::string& title, const std::string& body,
                              const std::vector<std::string>& actions = {});

/// Both texts are shown as they are. It blocks until the service has taken it, for a few seconds at most.
bool notifyOverBus(const std::string& address, const std::string& title, const std::string& body);

} // namespace airlock
