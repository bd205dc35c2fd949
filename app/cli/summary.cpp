#include "app/cli/summary.h"

#include "engine/base/text.h"
#include "engine/report/overview.h"
#include "engine/trust/trust.h"

namespace airlock {
namespace {

std::string linesOf(const std::vector<OverviewSection>& sections) {
    std::string text;
    for (const auto& [heading, rows, table] : sections) {
        text += printable(heading) + ":\n";
        for (const auto& row : rows)
            text += "  " + printable((row.name.empty() ? "" : row.name + ": ") + row.text) + "\n";
    }
    return text;
}

} // namespace

std::string summarise(const Config& config, const ConfigSources& sources) {
    return linesOf(describeSandbox(config)) + "Policy:   " + std::string(nameOf(config.network.policy)) + "\n" +
           linesOf(describeNetwork(config.network)) + linesOf(describeTrust(config, sources));
}

} // namespace airlock
