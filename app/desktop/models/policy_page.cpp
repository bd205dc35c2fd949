#include "app/desktop/models/policy_page.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/setup_page.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/presets.h"
#include "engine/report/explanation.h"
#include "engine/report/overview.h"

namespace airlock {
namespace {

/// A delegate is made for each, and a config may have thousands.
constexpr qsizetype mostRows = 200;
constexpr size_t summaryBytes = 400;

} // namespace

PolicyPage::Snapshot PolicyPage::Snapshot::of(const ConfigSources& sources) {
    const ConfigEditor editor(sources);
    Snapshot snapshot{loadConfig(sources), {}, editor.items({"presets"})};
    for (const char* table : {"rules", "secrets", "middleware", "ports"})
        std::ranges::move(editor.entries({"network", table}), std::back_inserter(snapshot.entries));
    return snapshot;
}

PolicyPage::PolicyPage(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {
    connect(form, &EntryForm::saved, this, &PolicyPage::saved);
}

QString PolicyPage::sourcesOf(const std::vector<std::string>& sources) const {
    std::vector<std::string> names;
    for (const std::filesystem::path source : sources) {
        names.push_back(source.parent_path() == context.sources.project ? source.filename()
                        : isWithin(source, context.sources.home) ? "~" / source.lexically_relative(context.sources.home)
                                                                 : source);
    }
    return shown(join(names));
}

QList<Row> PolicyPage::rowsOf(const std::string& table) const {
    std::map<std::string, std::vector<std::string>> texts;
    for (const auto& section : describeNetwork(snapshot.config.network)) {
        if (section.table != table) continue;
        for (const auto& row : section.rows) texts[row.name].push_back(row.text);
    }
    QList<Row> rows;
    for (const auto& rule : snapshot.config.network.rules) {
        if (table != "rules" || rule.kind != Rule::Kind::Enforced) continue;
        rows.append({"", "Denied on this machine", shown(join(texts[rule.name])),
                     "Locked by " + shown(snapshot.config.managed.owner), "locked", 0, true});
    }
    for (const auto& entry : snapshot.entries) {
        if (entry.key[1] != table) continue;
        if (rows.size() == mostRows) {
            rows.append({"", "And more",
                         "Only the first " + QString::number(mostRows) + " are listed. Edit the rest in their files.",
                         "", "locked"});
            break;
        }
        const auto& name = entry.key.back();
        const bool isUsed = texts.contains(name);
        rows.append({QString::fromStdString(name), shown(name),
                     isUsed ? shown(join(texts[name]).substr(0, summaryBytes)) : "Not in use", sourcesOf(entry.sources),
                     "", 0, isUsed});
    }
    return rows;
}

void PolicyPage::show(Snapshot next) {
    snapshot = std::move(next);
    QList<Row> rows;
    for (const auto& preset : builtInPresets()) {
        const auto named =
            std::ranges::find_if(snapshot.presets, [&](const auto& item) { return item.first == preset.name; });
        rows.append({.key = shown(preset.name),
                     .title = shown(preset.name),
                     .note = named == snapshot.presets.end() ? "" : sourcesOf({named->second}),
                     .on = std::ranges::contains(snapshot.config.presets, preset.name)});
    }
    presets->set(rows);
    rules->set(rowsOf("rules"));
    secrets->set(rowsOf("secrets"));
    middleware->set(rowsOf("middleware"));
    ports->set(rowsOf("ports"));
    refreshMode();
}

void PolicyPage::refreshMode() {
    const auto saved = snapshot.config.network.policy;
    const auto live = context.sandbox ? context.dashboard.status.mode : saved;
    modes->set(modeRows(live, snapshot.config.managed));
    modeNote = live == saved ? "A choice here is saved, and applies at once."
                             : "This holds for this run only. The config says: " + shown(titleOf(saved)) + ".";
    check(question);
}

void PolicyPage::check(const QString& destination) {
    question = destination.trimmed();
    try {
        auto network = question.isEmpty() ? NetworkConfig() : snapshot.config.network;
        if (context.sandbox) network.policy = context.dashboard.status.mode;
        const auto explanation = question.isEmpty() ? Explanation() : explain(network, question.toStdString());
        const auto show = [this](const auto& answer) {
            verdict = shown(answer.text).remove(shown(context.sources.project.native()) + "/");
            verdictTone = answer.allowed ? "good" : "bad";
        };
        show(explanation);
        // Only the sandbox knows its grants, and which edits it has taken.
        if (context.sandbox && !question.isEmpty()) {
            context.sandbox->explain(question.toStdString(), [this, show, asked = question](const LiveVerdict& live) {
                if (asked != question) return;
                show(live);
                Q_EMIT changed();
            });
        }
    } catch (const Error& fault) {
        verdict = shown(fault.what());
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
        Q_EMIT saved();
    });
}

void PolicyPage::togglePreset(const QString& name) {
    const auto preset = name.toStdString();
    const auto make = [preset,
                       isOn = std::ranges::contains(snapshot.config.presets, preset)](const ConfigEditor& editor) {
        return isOn ? editor.removeItem({"presets"}, preset)
                    : std::vector<Change>{{Audience::Team, {Edit::Kind::Append, {"presets"}, preset}}};
    };
    saveChanges(context, make, [this, preset] {
        if (context.sandbox && std::ranges::contains(agents, preset, &Agent::preset))
            context.tell("An agent's variables and mounts change at the next start.");
        Q_EMIT saved();
    });
}

void PolicyPage::apply() {
    saveChanges(context, [](const ConfigEditor&) { return std::vector<Change>(); }, [this] { Q_EMIT saved(); });
}

void PolicyPage::edit(const QString& table, const QString& name) {
    const KeyPath key{"network", table.toStdString(), name.toStdString()};
    const auto found = std::ranges::find(snapshot.entries, key, &ConfigEntry::key);
    found == snapshot.entries.end() ? form->edit({key}, "") : form->edit(*found, sourcesOf(found->sources));
}

} // namespace airlock
