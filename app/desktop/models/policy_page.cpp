#include "app/desktop/models/policy_page.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/config_writer.h"
#include "app/desktop/models/setup_page.h"
#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/presets.h"
#include "engine/report/explanation.h"

namespace airlock {

void PolicyPage::show(ConfigSnapshot next) {
    snapshot = std::move(next);
    QList<Row> rows;
    for (const auto& preset : builtInPresets()) {
        const auto named =
            std::ranges::find_if(snapshot.presets, [&](const auto& item) { return item.first == preset.name; });
        rows.append({.key = shown(preset.name),
                     .title = shown(preset.name),
                     .note = named == snapshot.presets.end() ? "" : describeSources({named->second}, context.sources),
                     .on = std::ranges::contains(snapshot.config.presets, preset.name)});
    }
    presets->set(rows);
    refreshMode();
}

void PolicyPage::refreshMode() {
    const auto saved = snapshot.config.network.policy;
    const auto live = context.sandbox ? context.dashboard.status.mode : saved;
    modes->set(modeRows(live, snapshot.config.managed));
    modeNote = live == saved ? "Your choice is saved, and applies at once."
                             : "Changed for this run only. The config says " + shown(titleOf(saved)) + ".";
    check(checkedDestination);
}

void PolicyPage::check(const QString& destination) {
    checkedDestination = destination.trimmed();
    try {
        auto network = checkedDestination.isEmpty() ? NetworkConfig() : snapshot.config.network;
        if (context.sandbox) network.policy = context.dashboard.status.mode;
        const auto explanation =
            checkedDestination.isEmpty() ? Explanation() : explain(network, checkedDestination.toStdString());
        const auto show = [this](const auto& answer) {
            verdict = shown(answer.text).remove(shown(context.sources.project.native()) + "/");
            verdictTone = answer.allowed ? "good" : "bad";
        };
        show(explanation);
        // Only the sandbox knows its grants, and which config edits it has applied.
        if (context.sandbox && !checkedDestination.isEmpty()) {
            context.sandbox->explain(checkedDestination.toStdString(),
                                     [this, show, asked = checkedDestination](const LiveVerdict& live) {
                                         if (asked != checkedDestination) return;
                                         show(live);
                                         Q_EMIT changed();
                                     });
        }
    } catch (const Error& error) {
        verdict = shown(error.what());
        verdictTone = "muted";
    }
    Q_EMIT changed();
}

void PolicyPage::chooseMode(const QString& name) {
    const auto mode = parsePolicyMode(name.toStdString());
    if (!mode || !snapshot.config.managed.permits(*mode)) return;
    const auto make = [text = name.toStdString()](const ConfigEditor& editor) {
        return std::vector{editor.set({"network", "policy"}, text, Audience::Team)};
    };
    saveChanges(context, make, [this, mode] {
        if (context.sandbox) context.sandbox->setMode(*mode);
    });
}

void PolicyPage::togglePreset(const QString& name) {
    const auto preset = name.toStdString();
    const auto make = [preset,
                       isOn = std::ranges::contains(snapshot.config.presets, preset)](const ConfigEditor& editor) {
        return isOn ? editor.removeItem({"presets"}, preset)
                    : std::vector<Change>{{Audience::Team, {Edit::Kind::Append, {"presets"}, preset}}};
    };
    saveChanges(context, make, [] {});
}

void PolicyPage::apply() {
    applyConfig(context);
}

} // namespace airlock
