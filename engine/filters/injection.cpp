#include "engine/filters/injection.h"

#include "engine/filters/base/filter_limits.h"

#include <kj/encoding.h>

#include <algorithm>
#include <cstdlib>

namespace airlock {
namespace {

/// The base64 after "Basic ", or nothing.
std::string_view basicCredentials(std::string_view value) {
    constexpr std::string_view scheme = "Basic ";
    if (!http::equalsIgnoringCase(value.substr(0, scheme.size()), scheme)) return {};
    return value.substr(std::min(value.find_first_not_of(' ', scheme.size()), value.size()));
}

} // namespace

std::vector<Swap> injectSecrets(http::Headers& headers, const Replacer& placeholders) {
    std::vector<Swap> reencoded;
    for (auto& [name, value] : headers.fields) {
        if (http::equalsIgnoringCase(name, "Host")) continue; // the policy has already checked this value
        if (const auto sent = basicCredentials(value); !sent.empty()) {
            const auto decoded = kj::decodeBase64(kj::arrayPtr(sent.data(), sent.size()));
            const std::string_view login(decoded.asChars().begin(), decoded.size());
            if (placeholders.occursIn(login)) {
                const auto real = placeholders.apply(login);
                const std::string encoded = kj::encodeBase64(kj::arrayPtr(real.data(), real.size()).asBytes()).cStr();
                reencoded.push_back({encoded, std::string(sent)});
                value.replace(value.size() - sent.size(), sent.size(), encoded);
                continue;
            }
        }
        placeholders.applyInPlace(value);
    }
    return reencoded;
}

bool containsPlaceholder(const http::Headers& headers, const Swaps& placeholder) {
    const auto& wanted = placeholder->front().from;
    return std::ranges::any_of(headers.fields, [&](const http::Field& field) {
        if (field.value.contains(wanted)) return !http::equalsIgnoringCase(field.name, "Host");
        const auto sent = basicCredentials(field.value);
        const auto decoded = kj::decodeBase64(kj::arrayPtr(sent.data(), sent.size()));
        return std::string_view(decoded.asChars().begin(), decoded.size()).contains(wanted);
    });
}

std::string makePlaceholder(std::string_view secret, const std::vector<std::string>& prefixes) {
    constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
    constexpr size_t roomForLabel = 24;
    const size_t size = secret.size() < filterLimits::minCredentialBytes ? roomForLabel : secret.size();
    std::string placeholder;
    for (const auto& prefix : prefixes) {
        if (secret.starts_with(prefix) && prefix.size() > placeholder.size() &&
            prefix.size() + filterLimits::minCredentialBytes <= secret.size())
            placeholder = prefix;
    }
    // A client that checks the prefix may check that only letters and digits follow it.
    if (size - placeholder.size() >= roomForLabel) placeholder += placeholder.empty() ? "airlock_" : "airlock";
    while (placeholder.size() < size) placeholder += alphabet[arc4random_uniform(alphabet.size())];
    return placeholder;
}

} // namespace airlock
