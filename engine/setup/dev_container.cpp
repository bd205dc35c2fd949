#include "engine/setup/dev_container.h"

#include "engine/base/directory.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/decoding.h"
#include "engine/config/edit/splices.h"
#include "engine/config/field.h"
#include "engine/config/jsonc.h"
#include "engine/image/digest.h"
#include "engine/setup/dev_container_variables.h"

#include <QRegularExpression>

#include "engine/workspace/shell_word.h"
#include <algorithm>
#include <set>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr size_t maxDevContainerBytes = 1 << 20;
constexpr size_t maxDevContainers = 1000;
constexpr uint16_t firstUnprivilegedPort = 1024;

struct Feature {
    const char* name;
    const char* pack;
    /// The pack's argument for the feature's `version`.
    const char* argument = nullptr;
};

constexpr Feature knownFeatures[] = {
    {"node", "nodejs", "node-version"}, {"python", "python", "python-version"}, {"go", "go", "go-version"},
    {"rust", "rust", "toolchain"},      {"java", "java", "java-version"},       {"git", "git"},
    {"github-cli", "github"},           {"docker-in-docker", "docker"},         {"docker-outside-of-docker", "docker"}};

/// In the order in which they run.
constexpr std::pair<const char*, const char*> lifecycleCommands[] = {{"onCreateCommand", "1-on-create"},
                                                                     {"updateContentCommand", "2-update-content"},
                                                                     {"postCreateCommand", "3-post-create"},
                                                                     {"postStartCommand", "4-post-start"}};

constexpr std::string_view usedKeys[] = {
    "$schema",         "name",      "image",           "build",           "dockerFile",           "context",
    "containerEnv",    "remoteEnv", "containerUser",   "remoteUser",      "forwardPorts",         "appPort",
    "features",        "mounts",    "workspaceFolder", "onCreateCommand", "updateContentCommand", "postCreateCommand",
    "postStartCommand"};

std::string tomlText(const std::string& text) {
    return renderValue(text, ConfigFormat::Toml);
}

std::optional<std::string> findDevContainerFile(const fs::path& project) {
    std::vector<std::string> candidates{".devcontainer/devcontainer.json", ".devcontainer.json"};
    std::error_code missing;
    if (is_directory(symlink_status(project / ".devcontainer", missing))) {
        for (const auto& name :
             Directory(project / ".devcontainer").names(maxDevContainers).value_or(std::vector<std::string>()))
            candidates.push_back(".devcontainer/" + name + "/devcontainer.json");
    }
    const auto found = std::ranges::find_if(
        candidates, [&](const auto& file) { return exists(symlink_status(project / file, missing)); });
    return found == candidates.end() ? std::nullopt : std::optional(*found);
}

class DevContainerReader {
public:
    DevContainerReader(const Field& root, const fs::path& project, DevContainer& result)
        : root(root), project(project), result(result), workspace("/workspaces/" + project.filename().string()) {}

    void read() {
        readWorkspace();
        readSource();
        readFeatures();
        readUser();
        readVariables();
        readPorts();
        for (const Field& mount : root["mounts"].items(R"("source=cache,target=/cache,type=volume")")) readMount(mount);
        readCommands();
        for (const Field& key : root.members()) {
            if (key.name() == "initializeCommand") {
                result.leftOut.emplace_back("initializeCommand, which would run on the host");
            } else if (!std::ranges::contains(usedKeys, key.name())) {
                result.leftOut.push_back(key.name());
            }
        }
    }

private:
    ExpandedText expand(const std::string& typed) const {
        return expandDevContainerVariables(typed, project, workspace);
    }

    /// Expands a value in which host variables are not supported.
    std::string plain(const Field& field) {
        const auto expanded = expand(field.spelling("text"));
        if (expanded.usesHost) result.leftOut.push_back("the host's variables in " + field.key());
        return expanded.text;
    }

    std::string pathInProject(const Field& field) {
        const auto path = expandPath(plain(field), "~", (project / result.file).parent_path());
        if (!isWithin(path, project)) field.fail("expected a path within the project");
        return path.lexically_relative(project);
    }

    /// Without `workspaceMount`, a `workspaceFolder` below the default mount point is a subdirectory of the project.
    void readWorkspace() {
        const auto defaultTarget = workspace;
        if (root["workspaceFolder"]) workspace = expand(root["workspaceFolder"].text()).text;
        const bool isSubdirectory = !root["workspaceMount"] && isWithin(workspace, defaultTarget) &&
                                    fs::path(workspace).lexically_relative(defaultTarget) != ".";
        projectTarget = isSubdirectory ? defaultTarget : workspace;
    }

    void readSource() {
        const Field build = root["build"];
        const Field file = build["dockerfile"] ? build["dockerfile"] : root["dockerFile"];
        if (root["dockerComposeFile"])
            root["dockerComposeFile"].fail("Docker Compose is not supported; name an image or a Dockerfile");
        if (!file) {
            root["image"].nonEmptyText("an image's name, or build.dockerfile");
            result.image = plain(root["image"]);
            // These would name a file on the host.
            if (result.image.starts_with("oci-archive:") || result.image.starts_with("docker-archive:"))
                root["image"].failExpecting("an image in a registry");
            return;
        }
        const Field context = build["context"] ? build["context"] : root["context"];
        const auto beside = fs::path(result.file).parent_path();
        std::vector keys{"path = " + tomlText(pathInProject(file)),
                         "context = " + tomlText(context          ? pathInProject(context)
                                                 : beside.empty() ? "."
                                                                  : beside.string())};
        if (build["target"]) keys.push_back("target = " + tomlText(plain(build["target"])));
        std::vector<std::string> arguments;
        for (const Field& argument : build["args"].members())
            arguments.push_back(renderKey(argument.name(), ConfigFormat::Toml) + " = " + tomlText(plain(argument)));
        if (!arguments.empty()) keys.push_back("args = { " + join(arguments) + " }");
        result.dockerfile = "{ " + join(keys) + " }";
        for (const char* key : {"options", "cacheFrom"}) {
            if (build[key]) result.leftOut.push_back(build[key].key());
        }
    }

    void readFeatures() {
        static const QRegularExpression official(R"(^(?:ghcr\.io/devcontainers/features/)?([a-z-]+)(?:[:@].*)?$)");
        for (const Field& entry : root["features"].members()) {
            if (!entry.isTable() && entry.spelling("the feature's options") == "false") continue;
            const auto name = official.match(QString::fromStdString(entry.name())).captured(1).toStdString();
            createsUser = createsUser || name == "common-utils";
            const auto* feature = std::ranges::find(knownFeatures, name, &Feature::name);
            if (feature == std::end(knownFeatures)) {
                result.leftOut.push_back("the feature " + entry.name());
            } else if (!std::ranges::contains(result.packs, feature->pack, &ProposedPack::name)) {
                result.packs.push_back(packFor(*feature, entry));
            }
        }
    }

    ProposedPack packFor(const Feature& feature, const Field& entry) {
        ProposedPack pack{feature.pack};
        // `airlock run` offers the user's token by itself.
        if (pack.name == "github") pack.arguments["allow-github"] = "false";
        for (const Field& option : entry.isTable() ? entry.members() : std::vector<Field>()) {
            if (option.name() != "version")
                result.leftOut.push_back("the option " + option.name() + " of the feature " + feature.name);
        }
        const Field field = entry.isTable() ? entry["version"] : entry;
        auto version = field && feature.argument ? field.spelling("a version") : "true";
        if (pack.name == "rust" && (version == "latest" || version == "1")) version = "stable";
        if (version == "true" || version == "os-provided" || version == "system") return pack;
        pack.arguments[feature.argument] = version;
        if (pack.isValid()) return pack;
        result.leftOut.push_back("the version " + version + " of the feature " + feature.name);
        return {feature.pack};
    }

    void readUser() {
        const Field user = root[root["remoteUser"] ? "remoteUser" : "containerUser"];
        if (!user) return;
        if (createsUser && user.text() != "root")
            return result.leftOut.push_back(user.key() + ", a user that the feature common-utils would create");
        if (const auto name = plain(user); !name.empty()) result.machine += "user = " + tomlText(name) + "\n";
    }

    /// Handles a PATH that adds directories before or after the image's. Returns false for any other use of
    /// containerEnv, whose values are unknown until the image is pulled.
    bool readSearchPath(const std::string& value) {
        const auto sides =
            QString::fromStdString(value).replace("${containerEnv:HOME}", "~").split("${containerEnv:PATH}");
        if (sides.size() != 2 || sides[0].contains('$') || sides[1].contains('$')) return false;
        for (const auto& directory : sides[0].split(':', Qt::SkipEmptyParts))
            prependedPath.push_back(directory.toStdString());
        for (const auto& directory : sides[1].split(':', Qt::SkipEmptyParts))
            appendedPath.push_back(directory.toStdString());
        return true;
    }

    /// Replaces ${containerEnv:NAME} where the file's own `containerEnv` sets NAME. PATH is left to readSearchPath().
    std::string withOwnContainerEnv(const Field& variable) const {
        static const QRegularExpression reference(R"(\$\{containerEnv:(\w+)(?::[^}]*)?\})");
        const auto whole = QString::fromStdString(variable.spelling("text"));
        std::string text;
        qsizetype done = 0;
        for (const auto& match : reference.globalMatch(whole)) {
            const Field own = root["containerEnv"][match.captured(1).toStdString()];
            if (!own || own.name() == "PATH") continue;
            text += whole.sliced(done, match.capturedStart() - done).toStdString() + own.spelling("text");
            done = match.capturedEnd();
            if (text.size() > maxDevContainerBytes)
                variable.fail("the value is longer than the limit of " + formatSize(maxDevContainerBytes));
        }
        return text + whole.sliced(done).toStdString();
    }

    void addMachineList(const std::string& key, const std::vector<std::string>& items) {
        if (!items.empty()) result.machine += key + " = " + renderValue(items, ConfigFormat::Toml) + "\n";
    }

    void readVariables() {
        std::map<std::string, ExpandedText> values;
        size_t totalBytes = 0;
        for (const std::string_view table : {"containerEnv", "remoteEnv"}) {
            for (const Field& variable : root[table].members()) {
                variable.checkVariableName(variable.name());
                const auto text = table == "remoteEnv" ? withOwnContainerEnv(variable) : variable.spelling("text");
                totalBytes += text.size();
                if (totalBytes > maxDevContainerBytes)
                    variable.fail("the variables are larger than the limit of " + formatSize(maxDevContainerBytes));
                const auto value = expand(text);
                if (!value.usesContainer) {
                    values[variable.name()] = value;
                } else if (variable.name() != "PATH" || value.usesHost || !readSearchPath(value.text)) {
                    result.leftOut.push_back(variable.key() + ", which uses containerEnv");
                }
            }
        }
        std::vector<std::string> unset;
        for (const Field& variable : root["remoteEnv"].nullMembers()) {
            variable.checkVariableName(variable.name());
            if (variable.name() == "PATH" || variable.name() == "HOME") {
                result.leftOut.push_back(variable.key() + ", which cannot be unset");
            } else {
                values.erase(variable.name());
                unset.push_back(variable.name());
            }
        }
        addMachineList("path", prependedPath);
        addMachineList("path_append", appendedPath);
        addMachineList("unset_env", unset);
        for (const auto& [name, value] : values) {
            (value.usesHost ? result.hostVariables : result.variables) +=
                renderKey(name, ConfigFormat::Toml) + " = " + renderValue(value.substitutable, ConfigFormat::Json) +
                "\n";
            if (value.usesHost)
                result.hostAccess.push_back("set " + name + " to " + value.substitutable + " from your environment");
        }
    }

    void readPorts() {
        auto items = root["forwardPorts"].items("3000");
        const Field published = root["appPort"];
        if (published)
            std::ranges::copy(published.isList() ? published.items("") : std::vector{published},
                              std::back_inserter(items));
        static const QRegularExpression form(R"(^(?:(?:localhost|127\.0\.0\.1):)?(?:(\d+):)?(\d+)(?:\.0)?$)");
        std::map<uint16_t, uint16_t> guestPorts;
        for (const Field& item : items) {
            const auto match = form.match(QString::fromStdString(item.spelling("a port")));
            const auto guest = parsePortNumber(match.captured(2).toStdString());
            const auto host = match.hasCaptured(1) ? parsePortNumber(match.captured(1).toStdString()) : guest;
            if (guest && host >= firstUnprivilegedPort) {
                guestPorts[*host] = *guest;
            } else {
                result.leftOut.push_back("the port " + item.spelling("a port"));
            }
        }
        std::vector<std::string> forwards;
        for (const auto& [host, guest] : guestPorts)
            forwards.push_back(host == guest ? std::to_string(host)
                                             : tomlText(std::to_string(host) + ":" + std::to_string(guest)));
        if (!forwards.empty())
            result.tables += "\n[network.ports.devcontainer]\nguest = [" + join(forwards) + "]\noptional = true\n";
    }

    void readMount(const Field& field) {
        std::map<std::string, std::string> options;
        for (const Field& option : field.isTable() ? field.members() : std::vector<Field>())
            options[option.name()] = option.spelling("text");
        for (const auto& option : field.isTable() ? QStringList() : QString::fromStdString(field.text()).split(','))
            options[option.section('=', 0, 0).trimmed().toStdString()] = option.section('=', 1).trimmed().toStdString();
        const auto first = [&](std::initializer_list<const char*> names) {
            const auto* found = std::ranges::find_if(names, [&](const char* name) { return options.contains(name); });
            return found == names.end() ? std::string() : options.at(*found);
        };
        static const QRegularExpression home(R"(^(\$\{(localEnv|env):(HOME|USERPROFILE)\})+)");
        const auto typedSource =
            QString::fromStdString(first({"source", "src"})).replace(home, "~").replace("${localWorkspaceFolder}", ".");
        const auto source = expand(typedSource.toStdString());
        const auto target = expand(first({"target", "destination", "dst"}));
        const auto place = isWithin(target.text, projectTarget)
                               ? fs::path(target.text).lexically_relative(projectTarget).string()
                               : target.text;
        // Named after the target, so that a volume keeps its data when the list changes.
        const auto name = "devcontainer-" + hexOf(digestOf(place)).substr(0, 8);
        const auto type = first({"type"});
        const bool isUsable = target.text.starts_with('/') && place != "." && !target.usesHost && !target.usesContainer;
        if (!mountedPlaces.insert(place).second) {
            result.leftOut.push_back("a second mount at " + target.text);
        } else if (isUsable && (type.empty() || type == "volume")) {
            result.tables += "\n[disk.cache." + name + "]\npaths = [" + tomlText(place) + "]\n";
        } else if (isUsable && type == "bind" && !source.text.empty() && !source.usesHost &&
                   !source.text.ends_with(".sock")) {
            const bool isReadOnly = (options.contains("readonly") || options.contains("ro")) &&
                                    first({"readonly", "ro"}) != "false" && first({"readonly", "ro"}) != "0";
            result.hostTables += "\n[mounts." + name + "]\nsource = " + renderValue(source.text, ConfigFormat::Json) +
                                 "\ntarget = " + renderValue(place, ConfigFormat::Json) + "\nmissing = \"warn\"\n" +
                                 (isReadOnly ? "read_only = true\n" : "");
            result.hostAccess.push_back((isReadOnly ? "read " : "read and write ") + source.text);
        } else {
            result.leftOut.push_back("the mount at " + target.text);
        }
    }

    /// A string is a shell command, an array is a program with arguments, and an object has several to run in parallel.
    std::string scriptOf(const Field& command) {
        std::vector<std::string> parts;
        if (command.isList()) {
            for (const Field& word : command.items("")) parts.push_back(shellQuoted(plain(word)));
            return join(parts, " ");
        }
        if (!command.isTable()) return plain(command);
        std::string script;
        for (const Field& each : command.members()) script += "(\n" + scriptOf(each) + "\n) & jobs=\"$jobs $!\"\n";
        return script.empty() ? "" : "jobs=\n" + script + "for job in $jobs; do wait \"$job\" || exit; done\n";
    }

    void readCommands() {
        const std::string enterWorkspace =
            workspace == projectTarget
                ? ""
                : "cd " + shellQuoted("./" + fs::path(workspace).lexically_relative(projectTarget).string()) + "\n";
        std::string steps;
        for (const auto& [key, name] : lifecycleCommands) {
            const auto script = root[key] ? scriptOf(root[key]) : "";
            if (trimmed(script).empty()) continue;
            // A setup step runs with `set -e`, but a lifecycle command continues after an error.
            const bool isOneCommand = script.find_first_of(";\n") == script.npos;
            steps += "\n[setup.devcontainer-" + std::string(name) + "]\nuser = \"image\"\n" +
                     (std::string_view(key) == "postStartCommand" ? "every_start = true\n" : "") +
                     "run = " + tomlText(enterWorkspace + (isOneCommand ? script : "set +e\n" + script)) + "\n";
        }
        if (!steps.empty() || result.variables.contains(projectTarget) || result.machine.contains(projectTarget)) {
            result.tables +=
                "\n# The project is at the same path as on the host. This leads there from where a dev container has "
                "it.\n"
                "[setup.devcontainer-0-workspace]\nrun = " +
                tomlText("folder=" + shellQuoted(projectTarget) +
                         R"(; [ -e "$folder" ] || { mkdir -p "${folder%/*}/"; ln -sfn "$PWD" "$folder"; })") +
                "\n";
        }
        result.tables += steps;
        // Lifecycle commands often run scripts that call sudo.
        if (result.machine.starts_with("user = ") && !result.machine.starts_with("user = \"root\""))
            result.machine += "harden = false # so that sudo works\n";
    }

    const Field& root;
    const fs::path& project;
    DevContainer& result;
    std::string workspace;
    /// Where the dev container would mount the project: `workspace`, or a directory above it.
    std::string projectTarget;
    std::vector<std::string> prependedPath;
    std::vector<std::string> appendedPath;
    std::set<std::string> mountedPlaces;

    bool createsUser = false;
};

std::string commentedOut(const std::string& lines) {
    static const QRegularExpression start("^(?=.)", QRegularExpression::MultilineOption);
    return QString::fromStdString(lines).replace(start, "# ").toStdString();
}

} // namespace

std::optional<DevContainer> DevContainer::of(const fs::path& project) {
    const auto file = findDevContainerFile(project);
    if (!file) return std::nullopt;
    const auto bytes = Directory(project).read(*file, maxDevContainerBytes);
    if (!bytes)
        throwConfigError({project / *file}, "",
                         "expected a file of at most " + formatSize(maxDevContainerBytes) +
                             ", with no symlink in its path");
    const auto tree = parseDocument(withoutJsonComments(decodeConfigText(*bytes, project / *file)), project / *file);
    DevContainer result{.file = *file};
    std::vector<std::string> unused;
    const Field root(tree, unused);
    DevContainerReader(root, project, result).read();
    auto meaning = result.image + "\n" + result.dockerfile + "\n" + result.machine + result.toml(true);
    for (const auto& pack : result.packs) meaning += pack.toml();
    result.digest = hexOf(digestOf(meaning)).substr(0, 16);
    return result;
}

std::string DevContainer::toml(bool hasConsent) const {
    const auto ifAgreed = [&](const std::string& lines) {
        return hasConsent || lines.empty()
                   ? lines
                   : "\n# This shares files or variables from your machine. Uncomment to agree.\n" +
                         commentedOut(lines.substr(lines.starts_with('\n') ? 1 : 0));
    };
    return (variables.empty() && hostVariables.empty() ? "" : "\n[env]\n") + variables + ifAgreed(hostVariables) +
           tables + ifAgreed(hostTables);
}

} // namespace airlock
