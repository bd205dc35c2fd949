#include "engine/sandbox/shares.h"

#include "engine/events/events.h"
#include "engine/host/environment.h"
#include "engine/host/error.h"
#include "engine/host/files.h"
#include "engine/sandbox/state_folder.h"

#include <algorithm>
#include <sys/stat.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

bool isWithin(const fs::path& path, const fs::path& folder) {
    return std::ranges::mismatch(folder, path).in1 == folder.end();
}

/// The guest can write to the project, so a link there may be its doing.
void refuseEscape(const fs::path& path, const fs::path& project, const std::string& entry) {
    if (!isWithin(path, project) || isWithin(fs::weakly_canonical(path), project)) return;
    throw Error(entry + ": a link leads " + path.string() + " out of the project. Name the real path instead.");
}

/// False if the mount is to be left out.
bool provideSource(const MountConfig& mount, const fs::path& source, EventSink& events) {
    std::error_code ignored;
    if (exists(source, ignored)) return true;
    const auto complaint = "mounts." + mount.name + ": " + source.string() + " does not exist";
    switch (mount.missing) {
    case MountConfig::Missing::Fail:
        throw Error(complaint + ". Create it, or set `missing` to warn, ignore, create-dir or create-file.");
    case MountConfig::Missing::Warn:
        events.publish(NoticeEvent{NoticeEvent::Level::Warning, complaint + ", so it is not mounted."});
        return false;
    case MountConfig::Missing::Ignore: return false;
    case MountConfig::Missing::CreateDirectory:
        makeDirectories(source);
        chmod(source.c_str(), mount.createMode.value_or(0755));
        return true;
    case MountConfig::Missing::CreateFile:
        makeDirectories(source.parent_path());
        writeFileAtomically(source, mount.fileContent, mount.createMode.value_or(0644));
        return true;
    }
    return false;
}

/// Absolute, and none inside another.
std::vector<fs::path> hiddenFolders(const Config& config, const fs::path& project) {
    std::vector<fs::path> folders{StateFolder(project).path()};
    for (const auto& mask : config.masks) {
        for (const auto& relative : mask.paths) {
            const auto path = expandPath(relative, project, project);
            refuseEscape(path, project, "mask." + mask.name);
            if (exists(path) && !is_directory(path)) {
                throw Error("mask." + mask.name + ": " + relative +
                            " is a file, and a mask hides folders. Move it into one.");
            }
            makeDirectories(path);
            folders.push_back(canonical(path));
        }
    }
    std::ranges::sort(folders);
    std::vector<fs::path> outermost;
    for (auto& folder : folders) {
        if (outermost.empty() || !isWithin(folder, outermost.back())) outermost.push_back(std::move(folder));
    }
    return outermost;
}

} // namespace

std::vector<PlacedShare> planShares(const Config& config, const ShareContext& context, EventSink& events) {
    std::vector<PlacedShare> shares{{{.tag = "project", .source = context.project}, context.project}};
    for (const auto& mount : config.mounts) {
        const auto source = expandPath(mount.source, context.hostHome, context.project);
        refuseEscape(source, context.project, "mounts." + mount.name);
        if (!provideSource(mount, source, events)) continue;
        if (!is_directory(source) && !is_regular_file(source)) {
            throw Error("mounts." + mount.name + ": " + source.string() +
                        " is neither a file nor a folder. A socket belongs under [network.sockets].");
        }
        shares.push_back(
            {{.tag = "mount" + std::to_string(shares.size()), .source = canonical(source), .readOnly = mount.readOnly},
             expandPath(mount.target, context.guestHome, context.guestDirectory)});
    }

    for (const auto& folder : hiddenFolders(config, context.project)) {
        for (auto& [share, target] : shares) {
            if (folder != share.source && isWithin(folder, share.source)) {
                share.hidden.push_back(folder.lexically_relative(share.source));
            }
        }
    }
    std::ranges::stable_sort(shares, {}, &PlacedShare::target); // a folder before what lies in it
    return shares;
}

} // namespace airlock
