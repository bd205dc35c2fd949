#include "engine/sandbox/build/pack_install.h"

#include "engine/base/text.h"
#include "engine/config/packs/pack_definition.h"
#include "engine/config/settings.h"
#include "engine/events/events.h"
#include "engine/image/digest.h"
#include "engine/image/stack.h"
#include "engine/sandbox/build/throwaway_sandbox.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

bool supportsPacks(const Image& image, const Installation& installation) {
    if (image.name == builtinImageName) return false;
    static const QRegularExpression family(R"(^ID(_LIKE)?=.*\b(alpine|debian|ubuntu)\b)",
                                           QRegularExpression::MultilineOption);
    const auto stack = LayerStack::of(image, installation);
    const auto release = stack.read(stack.sizeOf("/etc/os-release") ? "/etc/os-release" : "/usr/lib/os-release");
    return family.match(QString::fromStdString(release)).hasMatch() &&
           (stack.sizeOf("/usr/bin/apt-get") || stack.sizeOf("/sbin/apk"));
}

std::string whyUnsupported(const std::vector<PackConfig>& packs, const Image& image) {
    std::vector<std::string> names;
    for (const auto& pack : packs) names.push_back(pack.name);
    return "cannot install the " + std::string(names.size() == 1 ? "pack " : "packs ") + join(names) + " on " +
           image.name +
           ", which is not Debian, Ubuntu or Alpine with its package manager. Add the pack debian or alpine in place "
           "of "
           "vm.image, or install what you need in a [setup] step.";
}

} // namespace

PackInstall::PackInstall(const std::vector<PackConfig>& all, const SandboxPlan& plan, Services services)
    : packs(all), plan(plan), services(services) {
    std::erase_if(packs, [](const PackConfig& pack) { return !pack.isBuiltIn() || pack.install.script.empty(); });
}

/// A stored format, since a disk records the id of its image.
std::string PackInstall::idAfter(const std::string& id, const PackConfig& pack) const {
    // A project's own kernel could forge the result, which other projects must then not get.
    const bool isPrivate = plan.config.vm.kernel || plan.config.vm.initramfs;
    return digestOf("pack-v1\n" + id + "\n" + pack.installKey + (isPrivate ? "\n" + plan.layout.project.string() : ""));
}

void PackInstall::suitTo(const Image& base) {
    if (packs.empty() || plan.store->find(identityOn(base).id)) return;
    if (!std::ranges::all_of(packs, &PackConfig::isGenerated)) return requireSupport(base);
    if (supportsPacks(base, services.installation)) return;
    services.events.publish(NoticeEvent{NoticeEvent::Level::Warning, "airlock " + whyUnsupported(packs, base)});
    packs.clear();
}

void PackInstall::requireSupport(const Image& base) const {
    if (!supportsPacks(base, services.installation)) throw ConfigError(whyUnsupported(packs, base));
}

Image PackInstall::identityOn(const Image& base) const {
    Image identity{.name = base.name, .id = base.id, .baseId = packs.empty() ? "" : base.id};
    for (const auto& pack : packs) identity.id = idAfter(identity.id, pack);
    return identity;
}

Image PackInstall::installOn(const Image& base) const {
    if (packs.empty()) return base;
    auto image = plan.store->find(identityOn(base).id);
    if (!image) {
        requireSupport(base);
        image = base;
        image->baseId = base.id;
        for (const auto& pack : packs) {
            image = plan.store->findOrMake(
                idAfter(image->id, pack), plan.options.stop,
                [&](const std::filesystem::path& directory) { return install(pack, *image, directory); });
        }
    }
    image->name = base.name;
    return *image;
}

Image PackInstall::install(const PackConfig& pack, const Image& below, const std::filesystem::path& directory) const {
    if (plan.options.offline) {
        throw Error("the pack " + pack.name + " is not installed on " + below.name +
                    " yet, and airlock is offline. Start once without --offline and AIRLOCK_OFFLINE.");
    }
    const auto tar = runInThrowawaySandbox(
        {.title = "Installing the pack " + pack.name,
         .image = below,
         .network = networkFor(pack),
         .howToAllow =
             "If the image's package mirror is among those, add it to packs.install_hosts in ~/.airlock/settings.toml.",
         .command = {"/bin/sh", "-c", builtInPackFile("make_layer.sh"), "sh", pack.install.script},
         .environment = pack.install.environment},
        plan, directory, services);
    auto image = below;
    image.id = idAfter(below.id, pack);
    return plan.store->derive(std::move(image), tar, {.stop = plan.options.stop});
}

/// The project's config has no effect on this policy, since other projects reuse the result.
NetworkConfig PackInstall::networkFor(const PackConfig& pack) const {
    const auto& sources = plan.options.sources;
    const auto own = loadNetworkConfig({.home = sources.home, .managedFile = sources.managedFile});
    NetworkConfig network{
        .policy = own.managed.permits(PolicyMode::DenyByDefault) ? PolicyMode::DenyByDefault : PolicyMode::DenyAlways,
        .rules = {{.name = "pack " + pack.name, .allow = pack.hosts},
                  {.name = "packs.install_hosts", .allow = loadSettings(sources.home).packInstallHosts}},
        .hosts = own.network.hosts,
        .approvalTimeout = 0};
    for (const auto& host : network.rules.back().allow) {
        if (!own.managed.permits(host))
            throw ConfigError(own.managed.refusal("packs.install_hosts may not have " + host.text));
    }
    std::ranges::copy_if(own.network.rules, std::back_inserter(network.rules),
                         [](const Rule& rule) { return rule.kind == Rule::Kind::Enforced; });
    return network;
}

} // namespace airlock
