#include "engine/sandbox/plan/boot_spec.h"

#include "engine/base/paths.h"
#include "engine/image/digest.h"
#include "engine/proxy/tls/authority.h"
#include "engine/sandbox/plan/disk.h"
#include "schema/bytes.h"

#include <map>

namespace airlock {
namespace {

void describeShare(rpc::Mount::Builder mount, const Share& share, bool hostGuards) {
    mount.setTag(share.tag.c_str());
    if (!is_directory(share.source)) mount.setFile(sharedFileName);
    mount.setReadOnly(share.readOnly);
    mount.setHostGuards(hostGuards);
    fill(mount.initHidden(share.hidden.size()), {share.hidden.begin(), share.hidden.end()});
    fill(mount.initMasked(share.maskedDirectories.size()),
         {share.maskedDirectories.begin(), share.maskedDirectories.end()});
    if (!hostGuards) fill(mount.initGuarded(share.guarded.size()), {share.guarded.begin(), share.guarded.end()});
}

void describeMounts(rpc::BootSpec::Builder spec, const SandboxPlan& plan) {
    // Sorted by target, so that a directory is mounted before anything inside it.
    std::multimap<std::filesystem::path, std::function<void(rpc::Mount::Builder)>> ordered;
    for (const auto& shared : plan.shares) {
        if (shared.isSynced) continue;
        ordered.emplace(shared.target,
                        [&](rpc::Mount::Builder mount) { describeShare(mount, shared.share, plan.hostGuards); });
    }
    for (const auto& cache : plan.config.disk.caches) {
        for (const auto& path : cache.paths) {
            // Keyed by the path as written in the config, which stays the same if another image has a different home.
            const auto folder = cache.name + "/" + hexOf(digestOf(expandPath(path, "~", "").native())).substr(0, 16);
            ordered.emplace(expandPath(path, plan.guestHome(), plan.layout.project),
                            [folder](rpc::Mount::Builder mount) { mount.setCache(folder.c_str()); });
        }
    }
    auto mounts = spec.initMounts(ordered.size());
    unsigned index = 0;
    for (const auto& [target, describe] : ordered) {
        mounts[index].setTarget(toData(target.native()));
        describe(mounts[index++]);
    }
}

} // namespace

int64_t unixNanos() {
    return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

void describeUser(rpc::User::Builder user, const SandboxPlan& plan) {
    user.setUid(plan.image.user.uid);
    user.setGid(plan.image.user.gid);
    user.setGroups(kj::arrayPtr(plan.image.user.groups.data(), plan.image.user.groups.size()));
    user.setHome(toData(plan.environment.at("HOME")));
}

void describeBoot(rpc::BootSpec::Builder spec, const SandboxPlan& plan) {
    spec.setVersion(rpc::PROTOCOL_VERSION);
    spec.setUnixNanos(unixNanos());
    spec.setLogLevel(static_cast<rpc::LogLevel>(plan.options.logLevel));
    spec.setHostname("airlock");
    spec.setImageId(baseOf(plan.image).c_str());
    auto layers = spec.initLayers(plan.image.layers.size());
    for (unsigned index = 0; index < layers.size(); ++index) layers.set(index, plan.image.layers[index].c_str());
    describeMounts(spec, plan);
    describeUser(spec.getUser(), plan);
    spec.setNestedKvm(plan.machine.nested);
    spec.setCaCertificate(plan.authority->certificatePem().c_str());
    auto tools = spec.initTools(plan.tools.size());
    for (unsigned index = 0; index < tools.size(); ++index) tools.set(index, plan.tools[index].name.c_str());
    auto files = spec.initFiles(plan.files.size() + plan.standIns.size());
    unsigned index = 0;
    for (const auto& path : plan.standIns) {
        files[index].setPath(toData(path));
        files[index++].setIsStandIn(true);
    }
    for (const auto& [path, content] : plan.files) {
        files[index].setPath(toData(path));
        files[index++].setContent(toData(content));
    }
}

} // namespace airlock
