#include "engine/tools/tool_store.h"

#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/image/digest.h"
#include "engine/image/store.h"
#include "engine/tools/install.h"
#include "engine/tools/semver.h"

#include <algorithm>
#include <unistd.h>

namespace airlock {
namespace {

std::chrono::sys_seconds presentTime() {
    return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

/// Puts the operation and the tool before the message of whatever `work` throws.
template <typename Work>
auto reportingAs(const std::string& operation, const ToolRequest& request, const Work& work) {
    try {
        return work();
    } catch (const Cancelled&) {
        throw;
    } catch (const std::runtime_error& reason) { // Error, and those of std::filesystem
        throw Error("cannot " + operation + " the tool " + excerpt(request.name) + " (" + excerpt(request.package) +
                    "@" + excerpt(request.version) + "): " + reason.what());
    }
}

void suggestUpdate(const ToolRecord& record, const std::string& name, EventSink& events) {
    const auto age = std::chrono::floor<std::chrono::days>(presentTime() - record.checked);
    if (age < ToolLimits::staleAfter || SemanticVersion::parse(record.requested)) return;
    events.publish(NoticeEvent{.text = name + " " + record.version + " was last checked for updates " +
                                       counted(age.count(), "day") + " ago. Run `airlock tools update " + name + "`."});
}

} // namespace

ToolStore::ToolStore(Environment environment, Installation installation)
    : environment(std::move(environment)), installation(std::move(installation)),
      cache(this->environment.cacheDirectory()) {}

Tool ToolStore::toolOf(const ToolRecord& record, const std::string& name) const {
    return {name, record.package, record.version, cache.fileOf(record.fileId), record.key()};
}

void ToolStore::fetch(ToolRecord& record, const std::string& version, const NpmSettings& settings,
                      const ToolOptions& options, EventSink& events) {
    const auto& name = record.names.back();
    events.publish(StepEvent{"Looking up " + record.package});
    const NpmRegistry registry(settings, options.limits);
    const auto package = registry.resolve({record.package, version}, options.stop);
    record.version = package.version;
    record.fileId = hexOf(digestOf(
        join({record.registry, record.package, record.version, join(package.digests), record.platform.name()}, "\n")));
    events.publish(StepEvent{"Installing " + name + " " + record.version});
    cache.provide(record.fileId, options.stop, [&](const std::filesystem::path& file) {
        installTool({name, package, record.platform, registry, installation, options, events}, file);
    });
}

/// An exact version may be cached already, as the result of resolving a tag or a range.
bool ToolStore::adoptSameVersion(ToolRecord& record) {
    for (auto other : cache.list()) {
        other.requested = other.version;
        if (other.key() != record.key() || !cache.keep(other.fileId)) continue;
        record.version = other.version;
        record.fileId = other.fileId;
        return true;
    }
    return false;
}

Tool ToolStore::obtain(const ToolRequest& request, const ToolPlatform& platform, const ToolOptions& options,
                       EventSink& events) {
    return reportingAs("install", request, [&] {
        PackageSpec{request.package, request.version}.validate();
        const NpmSettings settings(environment);
        ToolRecord record{{.package = request.package,
                           .requested = request.version,
                           .checked = presentTime(),
                           .registry = settings.registryFor(request.package).toEncoded().toStdString(),
                           .platform = platform}};
        const auto known = cache.find(record.key());
        if (known) record = *known;
        const bool isNewName = !std::ranges::contains(record.names, request.name);
        if (isNewName) record.names.push_back(request.name);

        const bool isCached = known && cache.keep(record.fileId);
        if (!isCached && !adoptSameVersion(record)) {
            if (options.offline) {
                throw Error((known ? "its cached file is damaged" : "it is not cached for " + platform.name()) +
                            ", and airlock is offline. Start once without --offline and AIRLOCK_OFFLINE.");
            }
            fetch(record, known ? known->version : request.version, settings, options, events);
        }
        if (!isCached || isNewName) cache.save(record);
        if (!options.offline) suggestUpdate(record, request.name, events);
        return toolOf(record, request.name);
    });
}

std::optional<Tool> ToolStore::update(const CachedTool& tool, const ToolOptions& options, EventSink& events) {
    return reportingAs("update", {tool.names.back(), tool.package, tool.requested}, [&]() -> std::optional<Tool> {
        if (options.offline) throw Error("airlock is offline. Unset AIRLOCK_OFFLINE, and try again.");
        const NpmSettings settings(environment);
        if (settings.registryFor(tool.package).toEncoded().toStdString() != tool.registry) return std::nullopt;
        ToolRecord record{tool};
        fetch(record, tool.requested, settings, options, events);
        record.checked = presentTime();
        cache.save(record);
        return toolOf(record, tool.names.back());
    });
}

Tool ToolStore::builtInToolbox() {
    const auto image = builtinImage(std::string(builtinImageName), installation);
    const ToolRecord record{{.names = {"builtin"}, .package = std::string(builtinImageName), .version = image.id},
                            hexOf(digestOf(image.id))};
    cache.provide(record.fileId, {}, [&](const std::filesystem::path& file) {
        std::error_code error;
        if (!copy_file(image.directory / image.layers.front(), file, error))
            throwSystemError("cannot copy the built-in image to " + file.string(), error.value());
    });
    if (const auto known = cache.find(record.key()); !known || known->fileId != record.fileId) cache.save(record);
    return toolOf(record, record.names.back());
}

std::filesystem::path ToolStore::share(const std::vector<Tool>& tools) {
    const auto directory = cache.makeDirectory();
    for (const auto& tool : tools) {
        if (tool.name.empty() || tool.name.starts_with('.') || tool.name.contains('/') || tool.name.contains('\0'))
            throw Error("\"" + excerpt(tool.name) + "\" cannot be the name of a tool. Use letters, digits and dashes.");
        const auto file = directory / (tool.name + ".erofs");
        if (link(tool.file.c_str(), file.c_str()) == 0) continue;
        if (errno == EEXIST) throw Error("two tools are named " + excerpt(tool.name) + ". Rename one of them.");
        if (std::error_code error; !copy_file(tool.file, file, error))
            throwSystemError("cannot copy the tool " + excerpt(tool.name) + " to " + file.string(), error.value());
    }
    return directory;
}

void ToolStore::retain(const std::vector<Tool>& tools, const std::filesystem::path& sandboxDirectory) {
    std::vector<std::string> keys(tools.size());
    std::ranges::transform(tools, keys.begin(), &Tool::key);
    cache.retain(keys, sandboxDirectory);
}

std::vector<CachedTool> ToolStore::list() const {
    std::vector<CachedTool> tools;
    for (const auto& record : cache.list()) {
        if (record.package != builtinImageName) tools.push_back(record);
    }
    return tools;
}

uint64_t ToolStore::prune() {
    return cache.sweep();
}

} // namespace airlock
