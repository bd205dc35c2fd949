#include "app/desktop/models/machine_form.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/config/edit/splices.h"
#include "engine/image/archive.h"
#include "engine/image/reference.h"
#include "engine/image/store.h"
#include "engine/sandbox/plan/image_choice.h"

namespace airlock {
namespace {

/// Each of the form's settings, as it is written in the config files.
using Written = std::map<QString, std::string>;

KeyPath keyOfSetting(const QString& field, const ConfigNode& tree) {
    if (field == "image" && findNode(tree, KeyPath{"vm", "image", "name"})) return {"vm", "image", "name"};
    return {field == "size" ? "disk" : "vm", field.toStdString()};
}

Written writtenIn(const ConfigNode& tree) {
    Written written;
    for (const char* field : {"image", "cpus", "memory", "size"}) {
        const ConfigNode* node = findNode(tree, keyOfSetting(field, tree));
        written[field] = node ? node->text : "";
    }
    return written;
}

Change removalOf(KeyPath key, const ConfigNode& tree, const ConfigEditor& editor) {
    key.resize(2);
    const auto source = findNode(tree, key)->origin().source;
    for (const auto audience : {Audience::Me, Audience::Team}) {
        if (source == editor.fileFor(audience)) return {audience, {Edit::Kind::Remove, key}};
    }
    throw Error(join(key, ".") + " is set in " + source + ". Enter a value to override it.");
}

std::vector<Change> changesToMachine(const Written& shownBefore, const FormInput& input, const ConfigSources& sources) {
    const ConfigEditor editor(sources);
    const auto tree = loadConfigTree(sources);
    const auto written = writtenIn(tree);
    std::vector<Change> changes;
    for (const auto& [field, text] : input.typed.asKeyValueRange()) {
        const auto key = keyOfSetting(field, tree);
        const auto value = text.trimmed().toStdString();
        if (written.at(field) != shownBefore.at(field))
            throw Error(join(key, ".") + " has changed on disk since you opened this form. Open this form again.");
        bool isCount = false;
        const int64_t count = text.toLongLong(&isCount);
        if (value == written.at(field)) continue;
        if (value.empty()) {
            changes.push_back(removalOf(key, tree, editor));
        } else if (field == "image") {
            std::ranges::move(changesToImage(value, input.audience, sources), std::back_inserter(changes));
        } else {
            changes.push_back(editor.set(key, field == "cpus" && isCount ? EditValue(count) : value, input.audience));
        }
    }
    return changes;
}

} // namespace

void checkImageName(const std::string& name) {
    if (!name.empty() && name != builtinImageName && !archivePathIn(name)) ImageReference::parse(name);
}

std::vector<Change> changesToImage(const std::string& name, Audience audience, const ConfigSources& sources) {
    checkImageName(name);
    return {ConfigEditor(sources).set(keyOfSetting("image", loadConfigTree(sources)), name, audience)};
}

void openMachineForm(ProjectContext& context, bool thenStarts) {
    context.jobs.run([&context, thenStarts](const std::stop_token&) -> Jobs::Result {
        const auto sources = context.sources;
        const auto config = loadConfig(sources);
        const auto written = writtenIn(loadConfigTree(sources));
        auto form = configForm(context, [written, sources](const FormInput& input, const ConfigEditor&) {
            return changesToMachine(written, input, sources);
        });
        form.title = "Image and resources";
        form.introduction =
            "Leave a field empty for its default. Another image or a smaller disk discards what is installed "
            "in the sandbox, and airlock asks before it does that. Your project's files stay.";
        const auto add = [&](const char* field, const char* label, const std::string& usual) {
            form.fields.append({field, label, QString::fromStdString(written.at(field)), shown(usual), "line"});
        };
        add("image", "Image, such as node:lts or builtin:base", nextImageName(config, std::nullopt));
        add("cpus", "CPUs", std::to_string(config.vm.cpus));
        add("memory", "Memory, such as 4 GB", formatSize(config.vm.memory));
        add("size", "Disk size, such as 20 GB", formatSize(config.disk.size));
        if (thenStarts) form.saveLabel = "Save and start";
        if (thenStarts) form.onSaved = context.restart;
        return [&context, form] { context.form.open(form); };
    });
}

} // namespace airlock
