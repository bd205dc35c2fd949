#include "app/desktop/models/entry_form.h"

#include "engine/base/error.h"
#include "engine/base/text.h"

#include <QRegularExpression>

namespace airlock {
namespace {

using Texts = std::vector<std::string>;

struct FieldSpec {
    std::string_view table;
    const char* key;
    /// "line", "list", "pairs", "lua" or "switch".
    std::string_view kind;
    const char* label;
    const char* hint;
};

constexpr FieldSpec specs[] = {
    {"rules", "allow", "list", "Allow", "One a line: example.com, example.com:443, *.example.com"},
    {"rules", "deny", "list", "Deny", "One a line. A denial wins"},
    {"rules", "passthrough", "switch", "Pass through unread, for clients that pin certificates", ""},
    {"secrets", "env", "line", "Variable in the sandbox, which gets a placeholder", "GITHUB_TOKEN"},
    {"secrets", "value", "line", "Value, from your environment or the vault", "${GITHUB_TOKEN}"},
    {"secrets", "hosts", "list", "Hosts that get the real value", "api.github.com"},
    {"middleware", "target", "list", "Hosts", "api.example.com:443"},
    {"middleware", "env", "pairs", "Variables for the script", "TOKEN=${API_TOKEN}"},
    {"middleware", "script", "lua", "Script", "req:setHeader(\"X-Example\", \"1\")"},
    {"ports", "host", "list", "Ports of this machine that the sandbox reaches", "5432, or HOST:GUEST as in 9000:3000"},
    {"ports", "guest", "list", "Ports of the sandbox that this machine reaches", "3000, or HOST:GUEST as in 5000:4000"},
    {"", "enabled", "switch", "In use", ""},
};

bool belongsTo(const FieldSpec& spec, const ConfigEntry& entry) {
    return spec.table.empty() || spec.table == entry.key.at(1);
}

bool usualValue(const FieldSpec& spec) {
    return spec.table.empty();
}

QString textOf(const FieldSpec& spec, const ConfigEntry& entry) {
    Texts lines;
    for (const auto& [key, value] : entry.values) {
        if (key.empty() || key.front() != spec.key) continue;
        if (const auto* list = std::get_if<Texts>(&value)) lines = *list;
        if (const auto* text = std::get_if<std::string>(&value))
            lines.push_back(key.size() > 1 ? key.back() + "=" + *text : *text);
    }
    const auto text = QString::fromStdString(join(lines, "\n"));
    if (spec.kind != "switch") return text;
    return (lines.empty() ? usualValue(spec) : QStringList{"true", "yes", "on"}.contains(text, Qt::CaseInsensitive))
               ? "true"
               : "false";
}

void readField(const FieldSpec& spec, const QString& text, std::map<KeyPath, EditValue>& values) {
    std::erase_if(values, [&](const auto& value) { return value.first.empty() || value.first.front() == spec.key; });
    if (spec.kind == "switch") {
        values[{spec.key}] = text == "true";
    } else if (spec.kind == "list") {
        Texts items;
        for (const auto& item : text.split(QRegularExpression("[\\s,]+"), Qt::SkipEmptyParts))
            items.push_back(item.toStdString());
        values[{spec.key}] = items;
    } else if (spec.kind == "pairs") {
        for (const auto& line : text.split('\n')) {
            if (line.trimmed().isEmpty()) continue;
            if (!line.contains('=')) throw Error("write each variable as NAME=value");
            values[{spec.key, line.section('=', 0, 0).trimmed().toStdString()}] =
                line.section('=', 1).trimmed().toStdString();
        }
    } else {
        values[{spec.key}] = (spec.kind == "line"   ? text.trimmed()
                              : text.endsWith('\n') ? text
                                                    : text + '\n')
                                 .toStdString();
    }
}

/// A form is no place for the real value: it would end up in a file that is committed.
void refuseLiteralSecret(const QString& value) {
    if (!value.contains('$'))
        throw Error(
            "the value must name a variable, as in ${NAME}. Save the secret itself in the vault, on the Sandbox page.");
}

} // namespace

EntryForm::EntryForm(ProjectContext& context, QObject* parent) : QObject(parent), context(context) {
    checking.setSingleShot(true);
    checking.setInterval(250);
    checking.callOnTimeout(this, &EntryForm::check);
}

void EntryForm::edit(ConfigEntry chosen, const QString& sources) {
    entry = std::move(chosen);
    const auto table = entry.key.at(1);
    const QString noun = table == "rules"     ? "rule"
                         : table == "secrets" ? "secret"
                         : table == "ports"   ? "group of ports"
                                              : "middleware";
    title = isNew() ? "New " + noun : shown(entry.key.back());
    origin = isNew() ? "" : "This " + noun + " comes from " + sources + ".";
    // Half of a personal entry would not load for the others, and a copy of it may hold what is private.
    forTeam = mayShare = !sources.contains("airlock.local") && !sources.contains("~/");
    problem.clear();
    typed.clear();
    QList<Row> rows;
    if (isNew()) rows.append({"name", "Name", "", "my-service", "line"});
    for (const auto& spec : specs) {
        if (belongsTo(spec, entry))
            rows.append({spec.key, spec.label, textOf(spec, entry), spec.hint, shown(spec.kind)});
    }
    fields->set({});
    fields->set(rows);
    open = true;
    Q_EMIT changed();
}

void EntryForm::setField(const QString& key, const QString& text) {
    const auto row = std::ranges::find(fields->all(), key, &Row::key);
    if (row == fields->all().end()) return;
    // What is as it was is not written.
    if (row->body == text) {
        typed.remove(key);
    } else {
        typed[key] = text;
    }
    checking.start();
}

MakeChanges EntryForm::changes() const {
    return [shownEntry = entry, typed = typed,
            audience = forTeam ? Audience::Team : Audience::Me](const ConfigEditor& editor) {
        auto target = shownEntry;
        auto values = target.values;
        if (target.values.empty()) target.key.back() = typed.value("name").trimmed().toStdString();
        if (target.key.back().empty()) throw Error("Give it a name.");
        for (const auto& spec : specs) {
            if (belongsTo(spec, target) && typed.contains(spec.key)) readField(spec, typed[spec.key], values);
        }
        if (typed.contains("value")) refuseLiteralSecret(typed["value"]);
        if (values.empty()) throw Error("Fill in at least one field.");
        // A copy of the entry would have these as text.
        for (const auto& spec : specs) {
            if (spec.kind == "switch" && values.contains({spec.key}) && !typed.contains(spec.key))
                values[{spec.key}] = textOf(spec, target) == "true";
        }
        return editor.rewrite(target, values, audience);
    };
}

void EntryForm::complain(const std::string& text) {
    // The file and the line are those of a draft that nobody has seen.
    problem = shown(text).remove(QRegularExpression("^/[^\\n]*?\\.(toml|json|ya?ml):\\d+: "));
    Q_EMIT changed();
}

void EntryForm::check() {
    if (!open) return;
    context.jobs.run(
        [this, make = changes()](const std::stop_token&) -> Jobs::Result {
            const ConfigEditor editor(context.sources);
            checkScripts(editor.preview(make(editor)));
            return [this] { complain(""); };
        },
        [this](const std::string& text) { complain(text); });
}

void EntryForm::submit(MakeChanges make) {
    checking.stop();
    const auto done = [this] {
        close();
        Q_EMIT saved();
    };
    saveChanges(context, std::move(make), done, [this](const std::string& text) { complain(text); });
}

void EntryForm::save() {
    submit(changes());
}

void EntryForm::remove() {
    submit([shownEntry = entry, audience = forTeam ? Audience::Team : Audience::Me](const ConfigEditor& editor) {
        return editor.remove(shownEntry, audience);
    });
}

void EntryForm::close() {
    open = false;
    Q_EMIT changed();
}

} // namespace airlock
