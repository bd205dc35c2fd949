#include "engine/proxy/http/message.h"

#include "engine/base/text.h"

#include <algorithm>
#include <utility>

namespace airlock::http {
namespace {

char lower(char letter) {
    return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

std::string_view trimmed(std::string_view text) {
    const auto first = text.find_first_not_of(" \t");
    return first == text.npos ? std::string_view() : text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

auto isNamed(std::string_view name) {
    return [name](const Field& field) { return equalsIgnoringCase(field.name, name); };
}

class FixedBody final : public Body {
public:
    FixedBody(std::string content, Headers trailers) : content(std::move(content)), trailers(std::move(trailers)) {}

    kj::Promise<std::string_view> read() override {
        return std::exchange(given, true) ? std::string_view() : std::string_view(content);
    }
    /// HTTP/1.1 carries trailers only after a body of unstated length.
    std::optional<uint64_t> length() const override {
        return trailers.fields.empty() ? std::optional<uint64_t>(content.size()) : std::nullopt;
    }
    Headers takeTrailers() override { return trailers; }

private:
    std::string content;
    Headers trailers;
    bool given = false;
};

} // namespace

bool equalsIgnoringCase(std::string_view left, std::string_view right) {
    return std::ranges::equal(left, right, {}, lower, lower);
}

bool carriesCredential(std::string_view name) {
    constexpr std::string_view signs[] = {"auth", "cookie",  "token", "key",        "secret",
                                          "pass", "session", "sign",  "credential", "jwt"};
    const auto lowered = lowerCase(name);
    return std::ranges::any_of(signs, [&](auto sign) { return lowered.contains(sign); });
}

bool isToken(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, [](char letter) {
        return (lower(letter) >= 'a' && lower(letter) <= 'z') || (letter >= '0' && letter <= '9') ||
               std::string_view("-_.!#$%&'*+^`|~").contains(letter);
    });
}

bool isFieldValue(std::string_view text) {
    return std::ranges::none_of(text, [](unsigned char byte) { return (byte < ' ' && byte != '\t') || byte == 0x7f; });
}

std::optional<std::string_view> Headers::get(std::string_view name) const {
    const auto found = std::ranges::find_if(fields, isNamed(name));
    if (found == fields.end()) return std::nullopt;
    return found->value;
}

size_t Headers::count(std::string_view name) const {
    return std::ranges::count_if(fields, isNamed(name));
}

bool Headers::lists(std::string_view name, std::string_view item) const {
    for (const auto& field : fields) {
        if (!equalsIgnoringCase(field.name, name)) continue;
        for (std::string_view rest = field.value; !rest.empty();) {
            const auto comma = std::min(rest.find(','), rest.size());
            if (equalsIgnoringCase(trimmed(rest.substr(0, comma)), item)) return true;
            rest.remove_prefix(std::min(comma + 1, rest.size()));
        }
    }
    return false;
}

void Headers::add(std::string name, std::string value) {
    fields.push_back({std::move(name), std::move(value)});
}

void Headers::set(std::string_view name, std::string value) {
    const auto first = std::ranges::find_if(fields, isNamed(name));
    if (first == fields.end()) return add(std::string(name), std::move(value));
    first->value = std::move(value);
    fields.erase(std::remove_if(first + 1, fields.end(), isNamed(first->name)), fields.end());
}

void Headers::remove(std::string_view name) {
    std::erase_if(fields, isNamed(name));
}

kj::Own<Body> makeBody(std::string content, Headers trailers) {
    return kj::heap<FixedBody>(std::move(content), std::move(trailers));
}

std::string_view nameOf(Version version) {
    return version == Version::Http2 ? "HTTP/2" : version == Version::Http11 ? "HTTP/1.1" : "HTTP/1.0";
}

Response textResponse(unsigned status, std::string text) {
    Response response{.status = status, .body = makeBody(std::move(text))};
    response.headers.add("Content-Type", "text/plain; charset=utf-8");
    response.headers.add("Cache-Control", "no-store");
    return response;
}

} // namespace airlock::http
