// Decides whether a destination may be reached. It is pure: nothing is resolved or dialled.
#pragma once

#include "engine/policy/pattern.h"

#include <memory>
#include <vector>

namespace airlock {

enum class PolicyMode { AllowAlways, DenyAlways, AllowByDefault, DenyByDefault };

/// As the config spells it, such as "deny-by-default".
std::string_view nameOf(PolicyMode mode);

/// Where a config entry was last set: a file's path, or "preset NAME".
struct Origin {
    std::string source;
    int line = 0;
};

struct Rule {
    std::string name;
    std::vector<Pattern> allow;
    std::vector<Pattern> deny;
    bool passthrough = false;
    Origin origin;
};

struct Decision {
    bool allowed = false;
    /// The rule that decided; empty if the mode did.
    std::string rule;
    /// A passthrough rule allows it. Holds under allow-always too.
    bool passthrough = false;
    /// An allow pattern names this very host, with no wildcard. Holds under allow-always too.
    bool namedExactly = false;
};

/// Immutable, and cheap to copy. A decision takes the same time however many rules there are.
class Policy {
public:
    Policy(PolicyMode mode, const std::vector<Rule>& rules);

    PolicyMode mode() const;
    /// `host` must be canonical.
    Decision decide(std::string_view host, uint16_t port) const;

private:
    struct Index;
    std::shared_ptr<const Index> index;
};

} // namespace airlock
