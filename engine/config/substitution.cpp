#include "engine/config/substitution.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/tree.h"

namespace airlock {
namespace {

constexpr std::string_view nameCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
constexpr std::string_view escapable = "$\\:{}";
constexpr std::string_view howToEscape = R"(for a plain dollar sign, write \$)";

/// Reads one value from left to right. With no lookup it only checks the syntax, which is also how
/// it skips a default that is not needed. Its errors never show a value.
class Expansion {
public:
    explicit Expansion(const Substitutable& text) : text(text), rest(text.value) {}

    /// To the end, or within a default (depth > 0) to the brace that closes it.
    std::string expand(const VariableLookup* lookup, size_t depth = 0) {
        if (depth > configLimits::maxSubstitutionNesting) {
            fail("defaults are nested deeper than the limit of " +
                 std::to_string(configLimits::maxSubstitutionNesting));
        }
        std::string result;
        for (int braces = 0; !rest.empty();) {
            const char character = take();
            if (character == '\\' && nextIsOneOf(escapable))
                result += take();
            else if (character == '$' && skip("{"))
                result += braced(lookup, depth);
            else if (character == '$' && nextIsOneOf(nameCharacters))
                result += required(takeName(), lookup);
            else if (character == '}' && depth > 0 && braces == 0)
                return result;
            else {
                braces += (character == '{') - (character == '}');
                result += character;
            }
            if (result.size() > configLimits::maxVariableBytes) {
                fail("the value is longer than the limit of " + formatSize(configLimits::maxVariableBytes));
            }
        }
        if (depth > 0) fail("expected a } to close ${; " + std::string(howToEscape));
        if (result.contains('\0'))
            fail("a substituted value contains a NUL character, which is not allowed in a variable");
        return result;
    }

    /// The variable names read so far.
    std::vector<std::string> names;
    /// A variable that is not set counts as empty.
    bool isOptional = false;
    mutable bool lacksVariable = false;

private:
    std::string braced(const VariableLookup* lookup, size_t depth) {
        const std::string name = takeName();
        if (!name.empty() && skip("}")) return required(name, lookup);
        if (name.empty() || !skip(":")) fail("expected ${NAME} or ${NAME:default}; " + std::string(howToEscape));

        // As in the shell, ":-" also replaces an empty value. ":\-" starts a default with a minus.
        const bool replacesEmpty = skip("-");
        if (rest.starts_with("\\-")) take();
        auto value = lookup ? (*lookup)(name) : std::nullopt;
        if (!value || (replacesEmpty && value->empty())) {
            if (lookup) unset.push_back(name);
            auto fallback = expand(lookup, depth + 1);
            if (lookup) unset.pop_back();
            return fallback;
        }
        expand(nullptr, depth + 1);
        return std::move(*value);
    }

    std::string required(const std::string& name, const VariableLookup* lookup) const {
        if (!lookup) return {};
        if (auto value = (*lookup)(name)) return std::move(*value);
        lacksVariable = true;
        if (isOptional) return {};
        if (!unset.empty()) {
            failUnset(unset.front(), join(unset, " is not set, ") + " is not set, and neither is " + name +
                                         ". Export one of them, or save it with `airlock secrets add " + unset.front() +
                                         "`");
        }
        failUnset(name, name + " is not set. Export it, save it with `airlock secrets add " + name +
                            "`, or give a default, as in ${" + name + ":default}; " + std::string(howToEscape));
    }

    [[noreturn]] void failUnset(const std::string& name, const std::string& problem) const {
        try {
            fail(problem);
        } catch (const ConfigError& error) {
            throw withObstacle(error, {Obstacle::Kind::Variable, name});
        }
    }

    bool nextIsOneOf(std::string_view characters) const { return !rest.empty() && characters.contains(rest.front()); }

    char take() {
        const char character = rest.front();
        rest.remove_prefix(1);
        return character;
    }

    bool skip(std::string_view prefix) {
        if (!rest.starts_with(prefix)) return false;
        rest.remove_prefix(prefix.size());
        return true;
    }

    std::string takeName() {
        std::string name;
        while (nextIsOneOf(nameCharacters)) name += take();
        names.push_back(name);
        return name;
    }

    [[noreturn]] void fail(const std::string& problem) const { throwConfigError(text.origin, text.key, problem); }

    const Substitutable& text;
    std::string_view rest;
    /// The variables whose default is being read.
    std::vector<std::string> unset;
};

} // namespace

void substituteVariables(Config& config, const VariableLookup& lookup) {
    const auto substitute = [&](Substitutable& text) { text.value = Expansion(text).expand(&lookup); };
    const auto substituteEach = [&](Variables& variables) {
        for (auto& [name, text] : variables) substitute(text);
    };
    for (auto entry = config.env.begin(); entry != config.env.end();) {
        Expansion expansion(entry->second);
        expansion.isOptional = entry->second.isOptional;
        entry->second.value = expansion.expand(&lookup);
        entry = expansion.lacksVariable ? config.env.erase(entry) : std::next(entry);
    }
    for (DaemonConfig& daemon : config.daemons) substituteEach(daemon.env);
    for (McpConfig& server : config.mcp) substituteEach(server.env);
    for (MiddlewareConfig& middleware : config.network.middleware) substituteEach(middleware.env);
    for (SecretConfig& secret : config.network.secrets) {
        Expansion expansion(secret.value);
        expansion.isOptional = secret.optional || !secret.command.empty();
        secret.value.value = expansion.expand(&lookup);
        if (secret.value.isOptional && expansion.lacksVariable) secret.value.value.clear();
    }
}

std::vector<std::string> variablesIn(const Substitutable& text) {
    Expansion expansion(text);
    expansion.expand(nullptr);
    return std::move(expansion.names);
}

std::string escapeSubstitution(std::string_view text) {
    std::string escaped;
    for (const char character : text) {
        if (character != ':' && escapable.contains(character)) escaped += '\\';
        escaped += character;
    }
    return escaped;
}

void checkSubstitutionSyntax(const Substitutable& text) {
    Expansion(text).expand(nullptr);
}

} // namespace airlock
