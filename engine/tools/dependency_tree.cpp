#include "engine/tools/dependency_tree.h"

#include "engine/base/text.h"
#include "engine/tools/builds.h"

#include <algorithm>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

namespace airlock {
namespace {

std::string modulePath(const std::string& parent, const std::string& alias) {
    return parent + "/node_modules/" + alias;
}

std::string noBuildOf(const Package& package, const ToolPlatform& platform) {
    return package.label() + " has no build for Linux on " + platform.cpu + " with " + platform.libcName() + ".";
}

std::string buildAdvice(const ToolPlatform& platform) {
    return platform.libc == Libc::Musl ? " Try an image with glibc, such as Debian, or another version."
                                       : " Try another version.";
}

} // namespace

DependencyTree::DependencyTree(const Package& root, const ToolPlatform& platform, const NpmRegistry& registry,
                               const ToolOptions& options)
    : platform(platform), registry(registry), options(options) {
    if (!root.runsOn(platform)) throw Error(noBuildOf(root, platform) + buildAdvice(platform));
    auto& node = nodes.emplace_back(Node{{root, modulePath("", root.name)}});
    byPath[node.path] = &node;
}

DependencyTree::Lookup DependencyTree::ask(const PackageSpec& spec) const {
    try {
        return registry.resolve(spec, options.stop);
    } catch (const MissingPackage& reason) {
        return reason.what();
    }
}

const DependencyTree::Lookup& DependencyTree::lookUp(const PackageSpec& spec) {
    if (const auto found = lookups.find(spec); found != lookups.end()) return found->second;
    return lookups.emplace(spec, ask(spec)).first->second;
}

/// Prefetches, in parallel, the metadata that expand() is likely to need.
void DependencyTree::lookUpAhead(const std::vector<Node*>& level) {
    std::map<std::string, PackageSpec> byName; // one version often satisfies several ranges
    const auto note = [&](const Node& node, const Dependency& dependency) {
        if (!lookups.contains(dependency.spec) && !reusable(node, dependency) &&
            byName.size() < options.limits.packages)
            byName.emplace(dependency.alias, dependency.spec);
    };
    for (const auto* node : level) {
        for (const auto& dependency : node->package.dependencies) {
            if (dependency.kind != Dependency::Kind::Optional) note(*node, dependency);
        }
        for (const auto& choice : optionalChoices(node->package, platform)) note(*node, choice.front());
    }

    std::mutex mutex;
    std::exception_ptr failure;
    const auto work = [&] {
        for (std::unique_lock lock(mutex); !byName.empty() && !failure;) {
            const auto spec = byName.extract(byName.begin()).mapped();
            lock.unlock();
            try {
                auto answer = ask(spec);
                lock.lock();
                lookups.emplace(spec, std::move(answer));
            } catch (...) {
                if (!lock) lock.lock();
                failure = std::current_exception();
            }
        }
    };
    std::vector<std::jthread> workers(std::min(ToolLimits::parallelRequests, byName.size()));
    for (auto& worker : workers) worker = std::jthread(work);
    workers.clear();
    if (failure) std::rethrow_exception(failure);
}

/// The package that require(alias) resolves to from `node`.
DependencyTree::Node* DependencyTree::visibleFrom(const Node& node, const std::string& alias) const {
    for (const Node* holder = &node;; holder = holder->parent) {
        const auto found = byPath.find(modulePath(holder ? holder->path : "", alias));
        if (found != byPath.end()) return found->second;
        if (!holder) return nullptr;
    }
}

DependencyTree::Node* DependencyTree::reusable(const Node& node, const Dependency& dependency) const {
    auto* visible = visibleFrom(node, dependency.alias);
    // A second copy of a peer would defeat its purpose.
    const bool fits =
        visible && (dependency.kind == Dependency::Kind::Peer || visible->package.satisfies(dependency.spec));
    return fits ? visible : nullptr;
}

/// Whether the top-level node_modules has the wrong version of one of the package's peers. Such a package is nested
/// in its dependent, where it finds the same version of the peer as the dependent does.
bool DependencyTree::hasPeerConflictAtTop(const Package& package) const {
    return std::ranges::any_of(package.dependencies, [&](const Dependency& peer) {
        if (peer.kind != Dependency::Kind::Peer) return false;
        const auto found = byPath.find(modulePath("", peer.alias));
        return found != byPath.end() && !found->second->package.satisfies(peer.spec);
    });
}

DependencyTree::Node* DependencyTree::place(Node& node, const Dependency& dependency, const Package& package) {
    auto* visible = visibleFrom(node, dependency.alias);
    if (visible && visible->package.label() == package.label()) return visible;
    if (nodes.size() >= options.limits.packages)
        throw Error("it needs more than the limit of " + counted(options.limits.packages, "package") + ".");
    const bool isNested = visible || hasPeerConflictAtTop(package);
    auto& placed = nodes.emplace_back(
        Node{{package, modulePath(isNested ? node.path : "", dependency.alias)}, isNested ? &node : nullptr});
    return byPath[placed.path] = &placed;
}

/// The package that a dependency resolves to. If none runs on this platform, `problem` says why.
const Package* DependencyTree::usable(const Dependency& dependency, std::string& problem) {
    if (!isPackageName(dependency.alias)) {
        problem = "\"" + excerpt(dependency.alias) + "\" is not the name of an npm package.";
        return nullptr;
    }
    const auto& answer = lookUp(dependency.spec);
    const auto* package = std::get_if<Package>(&answer);
    if (package && package->runsOn(platform)) return package;
    problem = package ? noBuildOf(*package, platform) + buildAdvice(platform) : std::get<std::string>(answer);
    return nullptr;
}

std::vector<PlacedPackage> DependencyTree::resolveBuilds() {
    auto& root = nodes.front();
    const auto& tool = root.package;
    const auto isBuild = [&](const Dependency& dependency) {
        const auto known = lookups.find(dependency.spec);
        const auto* package = known == lookups.end() ? nullptr : std::get_if<Package>(&known->second);
        return dependency.kind == Dependency::Kind::Optional &&
               (isNamedAsBuild(tool, dependency) || (package && !package->cpu.empty()));
    };

    std::vector<PlacedPackage> placed{root};
    bool hasOwnBuild = false;
    std::string cause = buildAdvice(platform);
    for (const auto& choice : optionalChoices(tool, platform)) {
        for (const auto& dependency : choice) {
            std::string problem;
            const auto* package = usable(dependency, problem);
            const bool isOwn = isPublishedWith(tool, dependency);
            if (!package && isOwn && !problem.contains(buildAdvice(platform))) cause = " " + problem;
            if (!package) continue;
            if (isBuild(dependency) || !package->os.empty()) {
                auto* build = place(root, dependency, *package);
                if (build == &root) break;
                (isOwn ? root.required : root.optional).push_back(build);
                placed.push_back({*package, build->path, !isOwn});
                hasOwnBuild |= isOwn;
            }
            break;
        }
    }
    const bool needsBuild = std::ranges::any_of(tool.dependencies, [&](const Dependency& dependency) {
        return isBuild(dependency) && isPublishedWith(tool, dependency);
    });
    if (needsBuild && !hasOwnBuild) throw Error(noBuildOf(tool, platform) + cause);
    return placed;
}

void DependencyTree::expand(Node& node) {
    std::string problem;
    const auto provide = [&](const Dependency& dependency, std::vector<Node*>& edges) {
        auto* provider = reusable(node, dependency);
        const auto* package = provider ? nullptr : usable(dependency, problem);
        if (package) provider = place(node, dependency, *package);
        if (provider) edges.push_back(provider);
        return provider != nullptr;
    };
    for (const auto& dependency : node.package.dependencies) {
        if (dependency.kind == Dependency::Kind::Optional || provide(dependency, node.required)) continue;
        node.problem = "a dependency of " + node.package.label() + " is not available: " + problem;
        return;
    }
    for (const auto& choice : optionalChoices(node.package, platform)) {
        for (const auto& dependency : choice) {
            if (provide(dependency, node.optional)) break;
        }
    }
}

/// A package cannot work if one that it requires cannot.
void DependencyTree::spreadProblems() {
    for (bool hasSpread = true; std::exchange(hasSpread, false);) {
        for (auto& node : nodes) {
            for (const auto* needed : node.required) {
                if (!node.problem.empty() || needed->problem.empty()) continue;
                node.problem = needed->problem;
                hasSpread = true;
            }
        }
    }
}

void DependencyTree::markUsed(Node& node, bool isOptional) {
    if (!node.problem.empty() || (node.isUsed && (isOptional || !node.isOptional))) return;
    node.isUsed = true;
    node.isOptional = isOptional;
    for (auto* needed : node.required) markUsed(*needed, isOptional);
    for (auto* wanted : node.optional) markUsed(*wanted, true);
}

std::vector<PlacedPackage> DependencyTree::resolveRest(bool withRoot) {
    const size_t firstNew = nodes.size();
    // Breadth first, so that a package's node_modules is complete before anything in it looks there.
    for (size_t next = withRoot ? 0 : 1; next < nodes.size();) {
        std::vector<Node*> level;
        while (next < nodes.size()) level.push_back(&nodes[next++]);
        lookUpAhead(level);
        for (auto* node : level) expand(*node);
    }
    spreadProblems();
    if (!nodes.front().problem.empty()) throw Error(nodes.front().problem);
    markUsed(nodes.front(), false);

    std::vector<PlacedPackage> placed;
    for (size_t index = firstNew; index < nodes.size(); ++index) {
        if (nodes[index].isUsed) placed.push_back(nodes[index]);
    }
    return placed;
}

} // namespace airlock
