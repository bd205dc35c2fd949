// Chooses a version and a place in node_modules for each package that a tool needs, as npm does.
//
// A package is hoisted to the top-level node_modules unless it, or one of its peers, conflicts with a version there.
// In that case it goes into its dependent's node_modules.
#pragma once

#include "engine/tools/npm_registry.h"

#include <deque>
#include <variant>

namespace airlock {

struct PlacedPackage {
    Package package;
    /// Such as "/node_modules/a/node_modules/b".
    std::string path;
    /// The tool works without this package.
    bool isOptional = false;
};

class DependencyTree {
public:
    DependencyTree(const Package& root, const ToolPlatform& platform, const NpmRegistry& registry,
                   const ToolOptions& options);

    /// The first step: the tool's own package, then its builds for this platform.
    std::vector<PlacedPackage> resolveBuilds();
    /// The second step: the builds' dependencies and, if `withRoot`, the tool's own. Parents come first.
    std::vector<PlacedPackage> resolveRest(bool withRoot);

private:
    struct Node : PlacedPackage {
        /// The package whose node_modules contains this node. Null at the top level.
        const Node* parent = nullptr;
        std::vector<Node*> required;
        std::vector<Node*> optional;
        /// Why it cannot work; empty if it can.
        std::string problem;
        bool isUsed = false;
    };
    /// The package, or why it is missing.
    using Lookup = std::variant<Package, std::string>;

    Lookup ask(const PackageSpec& spec) const;
    const Lookup& lookUp(const PackageSpec& spec);
    void lookUpAhead(const std::vector<Node*>& level);
    Node* visibleFrom(const Node& node, const std::string& alias) const;
    Node* reusable(const Node& node, const Dependency& dependency) const;
    bool hasPeerConflictAtTop(const Package& package) const;
    Node* place(Node& node, const Dependency& dependency, const Package& package);
    const Package* usable(const Dependency& dependency, std::string& problem);
    void expand(Node& node);
    void spreadProblems();
    static void markUsed(Node& node, bool isOptional);

    const ToolPlatform& platform;
    const NpmRegistry& registry;
    const ToolOptions& options;
    /// The root is first.
    std::deque<Node> nodes;
    std::map<std::string, Node*> byPath;
    std::map<PackageSpec, Lookup> lookups;
};

} // namespace airlock
