// Replaces placeholders with real values in a request's headers, including inside Basic credentials.
#pragma once

#include "engine/filters/base/replacer.h"
#include "engine/proxy/http/message.h"

namespace airlock {

/// Returns, for each Basic value that it re-encoded, the swap back to what the guest sent.
std::vector<Swap> injectSecrets(http::Headers& headers, const Replacer& placeholders);

/// Whether injectSecrets() would find the placeholder.
bool containsPlaceholder(const http::Headers& headers, const Swaps& placeholder);

/// Random letters and digits. As long as the secret, unless that is too short to be unique.
/// It starts with the longest of `prefixes` that the secret starts with, provided that enough stays hidden.
std::string makePlaceholder(std::string_view secret, const std::vector<std::string>& prefixes);

} // namespace airlock
