#include "engine/sandbox/build/dockerfile_build.h"

#include "engine/base/text.h"
#include "engine/config/edit/splices.h"
#include "engine/config/packs/pack_definition.h"
#include "engine/config/presets.h"
#include "engine/config/syntax.h"
#include "engine/host/environment.h"
#include "engine/image/digest.h"
#include "engine/sandbox/build/pack_install.h"
#include "engine/sandbox/build/throwaway_sandbox.h"

#include "engine/base/paths.h"
#include <algorithm>

namespace airlock {
namespace {

constexpr const char* pullOnlyScript = R"(if req.method ~= "GET" and req.method ~= "HEAD" then req:deny() end)";
/// Where packs/build_image.sh shows the build its certificate authority.
constexpr std::string_view buildTrustPath = "=/run/airlock-build/";

/// The registries of the docker preset, plus Microsoft's and Quay, each with the hosts that it redirects to.
std::vector<std::string> publicRegistries() {
    std::vector<std::string> hosts{"mcr.microsoft.com", "*.data.mcr.microsoft.com", "quay.io", "*.quay.io"};
    NodeMaker maker("preset docker");
    const auto preset = parseToml(std::ranges::find(builtInPresets(), "docker", &Preset::name)->toml, maker);
    for (const auto& item : findNode(preset, KeyPath{"network", "rules", "docker-registries", "allow"})->items)
        hosts.push_back(item.text);
    return hosts;
}

BuildContext contextFor(const SandboxPlan& plan, const Environment& environment) {
    const auto& project = plan.layout.project;
    auto protection =
        Protection::of(plan.config, project, environment.home(), environment.cacheDirectory(), environment);
    // The sandbox sees something else at these paths. The image's home is not known yet, and is assumed to be outside
    // the project.
    const auto hide = [&](const std::string& target) {
        const auto path = expandPath(target, "/root", project);
        if (path != project && isWithin(path, project)) protection.hidden.push_back(path);
    };
    for (const auto& mount : plan.config.mounts) hide(mount.target);
    for (const auto& cache : plan.config.disk.caches) std::ranges::for_each(cache.paths, hide);
    return {*plan.config.vm.dockerfile, project, protection.hidden, protection.rules.masks};
}

std::vector<std::string> buildOptionsOf(const DockerfileConfig& config) {
    std::vector<std::string> options;
    for (const auto& [name, value] : config.arguments) options.push_back("--build-arg=" + name + "=" + value);
    if (!config.target.empty()) options.push_back("--target=" + config.target);
    return options;
}

PackConfig buildahPack() {
    const auto& git = *std::ranges::find(builtInPacks(), "git", &PackDefinition::name);
    return {.name = "buildah",
            .version = "1",
            .install = {.script = builtInPackFile("library.sh") + "airlock_pkg_install buildah ca-certificates\n"},
            .hosts = git.hosts, // those of the distributions' packages
            .installKey = "buildah 1"};
}

} // namespace

DockerfileBuild::DockerfileBuild(const SandboxPlan& plan, Services services)
    : plan(plan), config(*plan.config.vm.dockerfile), services(services),
      context(contextFor(plan, services.environment)) {
    // A stored format, since a disk records the id of its image. It includes the project's path, whose policy shapes
    // the result.
    auto inputs = buildOptionsOf(config);
    inputs.insert(inputs.end(), {"dockerfile-v1", plan.layout.project, context.digest(plan.options.stop)});
    id = digestOf(join(inputs, std::string(1, '\0')));
}

Image DockerfileBuild::run(const std::function<Image(const ImageConfig&)>& obtainBuilder) const {
    auto image = plan.store->findOrMake(id, plan.options.stop, [&](const std::filesystem::path& directory) {
        if (plan.options.offline)
            throw Error(
                config.path +
                " has not been built yet, and airlock is offline. Start once without --offline and AIRLOCK_OFFLINE.");
        return build(PackInstall({buildahPack()}, plan, services).installOn(obtainBuilder(config.builder)), directory);
    });
    image.name = config.imageName();
    return image;
}

Image DockerfileBuild::build(const Image& builder, const std::filesystem::path& directory) const {
    context.copyTo(directory / "input");
    auto command = buildOptionsOf(config);
    command.insert(command.begin(), {"/bin/sh", "-c", builtInPackFile("build_image.sh"), "sh"});
    command.push_back("/input/context/" + config.context);
    const auto archive = runInThrowawaySandbox(
        {.title = "Building " + config.path,
         .image = builder,
         .network = network(),
         .howToAllow = "The build has the project's network policy, so add a rule for what it needs.",
         .input = directory / "input",
         .command = std::move(command),
         .harden = false},
        plan, directory, services);
    const PullOptions options{.stop = plan.options.stop, .archive = archive};
    auto image = plan.store->obtain({.name = "docker-archive:" + config.path}, options, services.events);
    std::erase_if(image.env, [](const std::string& variable) { return variable.contains(buildTrustPath); });
    image.name = config.imageName();
    image.id = id;
    return plan.store->derive(std::move(image), {}, options);
}

/// FROM needs no rule, just as vm.image needs none. But RUN may start what the guest has written, so it can only pull.
NetworkConfig DockerfileBuild::network() const {
    const auto& own = plan.config.network;
    NetworkConfig network{.policy = own.policy,
                          .rules = own.rules,
                          .middleware = own.middleware,
                          .hosts = own.hosts,
                          .dnsRange = own.dnsRange,
                          .maxBodySize = own.maxBodySize,
                          .approvalTimeout = 0};
    const Policy policy(own.policy, own.rules);
    std::vector<Pattern> registries;
    for (const auto& host : publicRegistries()) {
        auto pattern = Pattern::parse(host + ":443").value();
        const auto example = pattern.kind == Pattern::Kind::Exact ? pattern.host : "registry." + pattern.host;
        if (!policy.decide(example, 443).allowed) registries.push_back(std::move(pattern));
    }
    network.rules.push_back({.name = "base images", .allow = registries});
    network.middleware.push_back({.name = "base images", .target = registries, .script = pullOnlyScript});
    return network;
}

} // namespace airlock
