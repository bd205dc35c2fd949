// Decides whether a destination may be reached. It is pure: nothing is resolved or dialled.
#pragma once

#include "engine/policy/pattern.h"

#include <memory>
#include <vector>

namespace airlock {

enum class PolicyMode { AllowAlways, DenyAlways, AllowByDefault, DenyByDefault };

/// As the config spells it, such as "deny-by-default".
std::string_view nameOf(PolicyMode mode);

std::optional<PolicyMode> parsePolicyMode(std::string_view name);

/// From the loosest to the strictest.
inline constexpr PolicyMode policyModes[] = {PolicyMode::AllowAlways, PolicyMode::AllowByDefault,
                                             PolicyMode::DenyByDefault, PolicyMode::DenyAlways};
/// Its position in `policyModes`.
int strictnessOf(PolicyMode mode);

/// Where a config entry was last set: a file's path, or "preset NAME".
struct Origin {
    std::string source;
    int line = 0;
};

struct Rule {
    enum class Kind {
        Configured,
        /// The user's answer for this run. It never opens an address that is local to the host.
        Temporary,
        /// From a project that is not trusted with local addresses. It never opens them either.
        Untrusted,
        /// It denies in every mode.
        Enforced,
    };
    std::string name;
    std::vector<Pattern> allow;
    std::vector<Pattern> deny;
    bool passthrough = false;
    Origin origin;
    Kind kind = Kind::Configured;
    /// For a rule from a config, the file and line of each pattern.
    std::vector<Origin> allowOrigins;
    std::vector<Origin> denyOrigins;
    /// It stands for an entry of [network.services].
    bool isForService = false;
};

struct Decision {
    bool allowed = false;
    /// The rule that decided; empty if the mode did.
    std::string rule;
    /// A passthrough rule allows it. Set under allow-always too.
    bool passthrough = false;
    /// An allow pattern names exactly this host, with no wildcard. Set under allow-always too.
    bool namedExactly = false;
    /// No rule matches, and the mode is allow-by-default or deny-by-default.
    bool unmatched = false;
    /// An enforced rule denies it.
    bool enforced = false;
};

/// Immutable, and cheap to copy. A decision takes the same time however many rules there are.
class Policy {
public:
    Policy(PolicyMode mode, const std::vector<Rule>& rules);

    /// Allows only what this one and `other` both allow, and has the stricter mode.
    Policy limitedBy(const Policy& other) const;

    PolicyMode mode() const;
    /// `host` must be canonical.
    Decision decide(std::string_view host, uint16_t port) const;
    /// The rule that denies a range with this address in it. Such a rule also applies to a name that resolves there.
    std::optional<std::string> ruleDenyingRangeOf(std::string_view address, uint16_t port) const;

private:
    struct Index;
    Decision decideAlone(std::string_view host, uint16_t port) const;

    std::shared_ptr<const Index> index;
    std::shared_ptr<const Policy> limit;
};

} // namespace airlock
