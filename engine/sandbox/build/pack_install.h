// Installs built-in packs on an image. Each adds a layer, which a throwaway sandbox makes and all projects share.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

class PackInstall {
public:
    /// Of `packs`, it uses those that are built in and install something. The other arguments must outlive it.
    PackInstall(const std::vector<PackConfig>& packs, const SandboxPlan& plan, Services services);

    /// Refuses an image that the packs do not support. Those that airlock chose are left out instead.
    void suitTo(const Image& base);
    /// The name and the ids that the result will have. Only the name and the id of `base` are used.
    Image identityOn(const Image& base) const;
    /// What is cached is not installed again.
    Image installOn(const Image& base) const;

private:
    std::string idAfter(const std::string& id, const PackConfig& pack) const;
    void requireSupport(const Image& base) const;
    Image install(const PackConfig& pack, const Image& below, const std::filesystem::path& directory) const;
    NetworkConfig networkFor(const PackConfig& pack) const;

    std::vector<PackConfig> packs;
    const SandboxPlan& plan;
    Services services;
};

} // namespace airlock
