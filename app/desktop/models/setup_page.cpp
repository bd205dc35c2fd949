#include "app/desktop/models/setup_page.h"

#include "app/dashboard/wording.h"
#include "engine/base/text.h"
#include "engine/image/archive.h"
#include "engine/image/reference.h"
#include "engine/sandbox/plan/image_choice.h"

namespace airlock {

QList<Row> modeRows(PolicyMode chosen, const Enforcement& bounds) {
    const char* meanings[] = {"Everything gets out. Rules are ignored.", "Everything but what a rule denies.",
                              "Only what a rule allows, or you approve.", "Nothing gets out at all."};
    QList<Row> rows;
    for (const auto mode : policyModes) {
        rows.append({.key = shown(nameOf(mode)),
                     .title = shown(titleOf(mode)),
                     .body = meanings[strictnessOf(mode)],
                     .note = bounds.permits(mode) ? "" : "Locked by " + shown(bounds.owner),
                     .on = mode == chosen});
    }
    return rows;
}

void SetupPage::propose(Proposal detected, const Config& inherited) {
    proposal = std::move(detected);
    bounds = inherited.managed;
    usualImage = shown(inherited.vm.image ? inherited.vm.image->name : defaultImageName);
    refresh();
}

void SetupPage::refresh() {
    QList<Row> rows;
    for (const auto& name : packagePresets())
        rows.append({.key = shown(name), .title = shown(name), .on = std::ranges::contains(proposal.presets, name)});
    presets->set(rows);
    rows = {{.title = "None", .on = proposal.agent.empty()}};
    for (const auto& agent : agents)
        rows.append({.key = shown(agent.preset), .title = shown(agent.title), .on = agent.preset == proposal.agent});
    agentRows->set(rows);
    modes->set(modeRows(proposal.mode, bounds));
    Q_EMIT changed();
}

void SetupPage::setImage(const QString& name) {
    proposal.image = name.trimmed().toStdString();
    refresh();
}

QString SetupPage::evidence() const {
    return proposal.evidence.empty()
               ? "This folder has no airlock.toml yet. Here is a safe start."
               : "This folder has no airlock.toml yet. This one goes by its " + shown(join(proposal.evidence)) + ".";
}

void SetupPage::togglePreset(const QString& name) {
    if (std::erase(proposal.presets, name.toStdString()) == 0) proposal.presets.push_back(name.toStdString());
    refresh();
}

void SetupPage::chooseAgent(const QString& preset) {
    proposal.agent = preset.toStdString();
    refresh();
}

void SetupPage::chooseMode(const QString& name) {
    proposal.mode = parsePolicyMode(name.toStdString()).value_or(proposal.mode);
    refresh();
}

void SetupPage::accept() {
    context.jobs.run([this, proposal = proposal](const std::stop_token&) -> Jobs::Result {
        const auto& image = proposal.image;
        if (!image.empty() && image != builtinImageName && !archivePathIn(image)) ImageReference::parse(image);
        proposal.write(context.sources);
        return [this] { Q_EMIT written(); };
    });
}

} // namespace airlock
