#include "engine/proxy/denial.h"

#include "engine/base/text.h"
#include "engine/policy/rule_text.h"
#include "engine/route/address.h"

#include <algorithm>

namespace airlock {
namespace {

Denial explain(std::string rule, const std::string& host, uint16_t port, const std::string& why,
               const std::string& fix) {
    const auto reason = "airlock blocked " + joinHostPort(host, port) + ": " + why;
    auto name = "allow-" + host;
    std::ranges::replace_if(name, [](char letter) { return letter == '.' || letter == ':'; }, '-');
    return {std::move(rule), reason, reason + ".\n\n" + fix + "\n\n" + ruleAllowing(name, {joinHostPort(host, port)})};
}

} // namespace

std::optional<Denial> Denial::of(const Decision& decision, const std::string& host, uint16_t port) {
    if (decision.allowed) return std::nullopt;
    if (decision.enforced) {
        const auto reason =
            "airlock blocked " + joinHostPort(host, port) + ": it is denied, and " + printable(decision.rule);
        return Denial{decision.rule, reason, reason + ".\n\nOnly they can allow it.\n"};
    }
    if (!decision.rule.empty()) {
        return explain(
            decision.rule, host, port, "it is denied by the rule \"" + printable(decision.rule) + "\"",
            "To allow it, remove it from that rule's `deny` list, and add this to airlock.toml on the host:");
    }
    if (!decision.unmatched) {
        return explain("", host, port, "the network policy is deny-always",
                       "To allow it, set this in airlock.toml on the host:\n\n[network]\npolicy = \"deny-by-default\"");
    }
    auto denial = explain("", host, port, "no rule allows it, and the network policy is deny-by-default",
                          "To allow it, see `airlock approvals` on the host, or add this to airlock.toml there:");
    denial.unmatched = true;
    return denial;
}

Denial Denial::asDeniedRange(const std::string& rule, const std::string& host, uint16_t port,
                             const std::string& address) {
    const auto reason = "airlock blocked " + joinHostPort(host, port) + ": it resolves to " + address +
                        ", which is in a range that the rule \"" + printable(rule) + "\" denies";
    return {rule, reason,
            reason + ".\n\nTo allow it, remove that address from the rule's range in the config on the host.\n"};
}

Denial Denial::asHostLocal(const std::string& host, uint16_t port, const std::string& address) {
    return explain(
        "", host, port, "it resolves to " + address + ", which is local to the host",
        "To allow it, name it exactly in airlock.toml on the host, run `airlock trust grant` there, and start again:");
}

} // namespace airlock
