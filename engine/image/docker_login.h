// The registry logins that Docker keeps: in its config.json, or behind a credential helper.
#pragma once

#include "engine/events/prompter.h"
#include "engine/host/environment.h"

#include <stop_token>

namespace airlock {

/// Where Docker's client keeps its config.
std::filesystem::path dockerFolder(const Environment& environment);

/// Nothing if there is none, or its helper is missing or fails.
std::optional<RegistryLogin> dockerLogin(const std::string& registry, const Environment& environment,
                                         const std::stop_token& stop);

} // namespace airlock
