#include "app/desktop/models/entry_form.h"

#include "engine/base/error.h"
#include "engine/base/text.h"

#include <QRegularExpression>

namespace airlock {
namespace {

using Texts = std::vector<std::string>;

struct TableSpec {
    std::string_view table;
    const char* noun;
    const char* example;
    /// A new entry goes into the personal file, unless the user chooses the team's.
    bool isPersonal = false;
};

constexpr TableSpec tableSpecs[] = {{"rules", "rule", "my-service"},
                                    {"secrets", "secret", "github"},
                                    {"middleware", "middleware", "read-only"},
                                    {"ports", "group of ports", "dev-server"},
                                    {"mounts", "mount", "notes", true},
                                    {"mask", "mask", "secrets"},
                                    {"cache", "cache", "build"},
                                    {"env", "variable", "NODE_ENV", true}};

struct FieldSpec {
    std::string_view table;
    /// Empty for an entry that is itself a value.
    const char* key;
    /// "line", "list", "pairs", "lua" or "switch".
    std::string_view kind;
    const char* label;
    const char* hint;
};

constexpr FieldSpec specs[] = {
    {"rules", "allow", "list", "Allow", "One per line: example.com, example.com:443, *.example.com"},
    {"rules", "deny", "list", "Deny", "One per line. A denied host stays denied, whatever allows it"},
    {"rules", "passthrough", "switch", "Skip TLS inspection, for clients that pin certificates", ""},
    {"secrets", "env", "line", "Variable in the sandbox, which gets a placeholder", "GITHUB_TOKEN"},
    {"secrets", "value", "line", "Value, from your environment or the vault", "${GITHUB_TOKEN}"},
    {"secrets", "hosts", "list", "Hosts that get the real value", "api.github.com"},
    {"middleware", "target", "list", "Hosts", "api.example.com:443"},
    {"middleware", "env", "pairs", "Variables for the script", "TOKEN=${API_TOKEN}"},
    {"middleware", "script", "lua", "Script", "req:setHeader(\"X-Example\", \"1\")"},
    {"ports", "host", "list", "Ports of this machine that the sandbox reaches", "5432, or HOST:GUEST as in 9000:3000"},
    {"ports", "guest", "list", "Ports of the sandbox that this machine reaches", "3000, or HOST:GUEST as in 5000:4000"},
    {"mounts", "source", "line", "Folder or file on this machine", "~/notes"},
    {"mounts", "target", "line", "Path in the sandbox", "/notes"},
    {"mounts", "read_only", "switch", "Read-only", ""},
    {"mask", "paths", "list", "Paths in the project that the sandbox cannot see",
     "One per line: .env, secrets, **/*.pem"},
    {"cache", "paths", "list", "Folders that are kept on the sandbox's disk", "One per line: node_modules, ~/.cache"},
    {"env", "", "line", "Value. The sandbox can read it, so use a secret for a key",
     "Text, or ${NAME} from your environment"},
    {"env table", "value", "line", "Value", "Text, or ${NAME} from your environment"},
    {"env table", "mask", "switch", "Masked, so that the sandbox gets a placeholder", ""},
    {"", "enabled", "switch", "Enabled", ""},
};

const std::string& tableOf(const ConfigEntry& entry) {
    return entry.key.at(entry.key.size() - 2);
}

bool belongsTo(const FieldSpec& spec, const ConfigEntry& entry) {
    if (tableOf(entry) == "env" && entry.values.contains({"value"})) return spec.table == "env table";
    return spec.table.empty() ? tableOf(entry) != "env" : spec.table == tableOf(entry);
}

bool usualValue(const FieldSpec& spec) {
    return spec.table.empty();
}

QString textOf(const FieldSpec& spec, const ConfigEntry& entry) {
    Texts lines;
    for (const auto& [key, value] : entry.values) {
        if ((key.empty() ? "" : key.front()) != spec.key) continue;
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
    if (*spec.key == '\0') {
        values[{}] = text.toStdString();
    } else if (spec.kind == "switch") {
        values[{spec.key}] = text == "true";
    } else if (spec.kind == "list") {
        Texts items;
        // A path may contain spaces and commas.
        for (const auto& item :
             text.split(QRegularExpression(spec.key == std::string_view("paths") ? "\\n" : "[\\s,]+"))) {
            if (!item.trimmed().isEmpty()) items.push_back(item.trimmed().toStdString());
        }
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

/// The real value must not be typed into the form, since it would end up in a file that is committed.
void refuseLiteralSecret(const QString& value) {
    if (!value.contains('$'))
        throw Error(
            "the value must name a variable, as in ${NAME}. Save the secret itself in the vault, on the Sandbox page.");
}

std::vector<Change> changesTo(ConfigEntry entry, const FormInput& input, const ConfigEditor& editor) {
    const auto& typed = input.typed;
    auto values = entry.values;
    if (values.empty()) entry.key.back() = typed.value("name").trimmed().toStdString();
    if (entry.key.back().empty()) throw Error("Enter a name.");
    for (const auto& spec : specs) {
        if (belongsTo(spec, entry) && typed.contains(spec.key)) readField(spec, typed[spec.key], values);
    }
    const bool isSecret = tableOf(entry) == "secrets" || (tableOf(entry) == "env" && values.contains({"mask"}));
    if (isSecret && typed.contains("value")) refuseLiteralSecret(typed["value"]);
    if (values.empty()) throw Error("Fill in at least one field.");
    // Write the switches as booleans. A copy of the entry would otherwise have them as strings.
    for (const auto& spec : specs) {
        if (spec.kind == "switch" && values.contains({spec.key}) && !typed.contains(spec.key))
            values[{spec.key}] = textOf(spec, entry) == "true";
    }
    return editor.rewrite(entry, values, input.audience);
}

} // namespace

FormSpec entryForm(ProjectContext& context, const ConfigEntry& entry, const QString& sources) {
    const auto& table = *std::ranges::find(tableSpecs, tableOf(entry), &TableSpec::table);
    const bool isNew = entry.values.empty();
    auto form = configForm(context, [entry](const FormInput& input, const ConfigEditor& editor) {
        return changesTo(entry, input, editor);
    });
    form.title = isNew ? QString("New ") + table.noun : shown(entry.key.back());
    if (!isNew) form.introduction = QString("This ") + table.noun + " comes from " + sources + ".";
    // A personal entry cannot be shared: a part of it would not load for the team, and a full copy may contain private
    // data.
    form.mayShare = !sources.contains("airlock.local") && !sources.contains("~/");
    if (!form.mayShare || (isNew && table.isPersonal)) form.audience = Audience::Me;
    if (isNew) form.fields.append({"name", "Name", "", table.example, "line"});
    for (const auto& spec : specs) {
        if (belongsTo(spec, entry))
            form.fields.append({spec.key, spec.label, textOf(spec, entry), spec.hint, shown(spec.kind)});
    }
    if (!isNew) {
        form.remove = submitChanges(context, [entry](const FormInput& input, const ConfigEditor& editor) {
            return editor.remove(entry, input.audience);
        });
    }
    return form;
}

} // namespace airlock
