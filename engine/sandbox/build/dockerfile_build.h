// Builds `vm.dockerfile` with buildah in a throwaway sandbox, under the project's network policy.
#pragma once

#include "engine/sandbox/build/build_context.h"
#include "engine/sandbox/plan/plan.h"

namespace airlock {

class DockerfileBuild {
public:
    /// The plan has its shares, its host values and its store, and must outlive this.
    DockerfileBuild(const SandboxPlan& plan, Services services);

    /// The name and the id that the result has. The id changes with the build's inputs.
    Image identity() const { return {.name = config.imageName(), .id = id}; }
    /// The cached result, else a new one. Only then is `obtainBuilder` called.
    Image run(const std::function<Image(const ImageConfig&)>& obtainBuilder) const;

private:
    Image build(const Image& builder, const std::filesystem::path& directory) const;
    NetworkConfig network() const;

    const SandboxPlan& plan;
    const DockerfileConfig& config;
    Services services;
    BuildContext context;
    std::string id;
};

} // namespace airlock
