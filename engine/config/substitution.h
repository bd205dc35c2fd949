// Replaces $NAME, ${NAME} and ${NAME:default} in a config's values.
#pragma once

#include "engine/config/config.h"

#include <functional>

namespace airlock {

/// A variable's value, or nothing if it is not set.
using VariableLookup = std::function<std::optional<std::string>(const std::string& name)>;

/// Substitutes in every Substitutable of `config`. A name with neither a value nor a default is a
/// ConfigError that gives its location and says how to set it.
void substituteVariables(Config& config, const VariableLookup& lookup);

/// The variables that `text` may look up, those in its defaults included.
std::vector<std::string> variablesIn(const Substitutable& text);

/// Throws the ConfigError that a malformed ${...} in `text` would cause. Nothing is looked up.
void checkSubstitutionSyntax(const Substitutable& text);

/// Escapes `text` so that substitution leaves it unchanged.
std::string escapeSubstitution(std::string_view text);

} // namespace airlock
