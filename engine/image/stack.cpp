#include "engine/image/stack.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/image/erofs.h"
#include "engine/image/limits.h"

#include <set>

namespace airlock {
namespace {

using Kind = LayerEntry::Kind;

constexpr const char* repairLayer = "repairs.erofs";

} // namespace

LayerStack::LayerStack(Installation installation, std::filesystem::path directory)
    : installation(std::move(installation)), directory(std::move(directory)) {}

LayerStack LayerStack::of(const Image& image, const Installation& installation) {
    LayerStack stack(installation, image.directory);
    for (const auto& layer : image.layers) {
        const auto file = (image.directory / layer).replace_extension(".list");
        if (!exists(file)) continue; // the layer of repairs has none
        auto listing = loadListing(file);
        // Their targets may be in a layer that a later one has made redundant.
        std::erase_if(listing, [](const auto& entry) { return entry.second.kind == Kind::OuterLink; });
        stack.add(layer, listing);
    }
    return stack;
}

LayerStack::Node LayerStack::outerLinkAt(const std::string& path, const std::string& target) const {
    const auto found = tree.find(target);
    if (found == tree.end() || (found->second.entry.kind != Kind::File && found->second.entry.kind != Kind::Symlink)) {
        throw Error(printable(path) + " is a hard link to " + printable(target) + ", which is not a file of the image");
    }
    auto node = found->second;
    node.needsRepair = true;
    return node;
}

void LayerStack::add(const std::string& file, const Listing& listing) {
    // First, since the layer may replace or hide what they point to.
    std::map<std::string, Node> links;
    for (const auto& [path, entry] : listing) {
        if (entry.kind == Kind::OuterLink) links.emplace(path, outerLinkAt(path, entry.target));
    }

    for (const auto& [path, entry] : listing) {
        if (entry.opaque || !entry.isDirectory()) eraseBelow(tree, path);
        if (entry.opaque && path.empty()) mounted.clear(); // overlayfs has no opaque root
        const auto lower = tree.find(path);
        if (entry.kind == Kind::Whiteout) {
            tree.erase(path);
        } else if (entry.kind == Kind::OuterLink) {
            tree[path] = links.at(path);
        } else if (entry.kind == Kind::ImpliedDirectory && lower != tree.end() && lower->second.entry.isDirectory()) {
            lower->second.needsRepair = lower->second.entry.kind == Kind::Directory && !path.empty();
        } else {
            tree[path] = {entry, added.size(), entry.kind == Kind::File ? path : ""};
        }
    }
    added.push_back(file);

    // A repeated layer reapplies all its changes, so only its last occurrence matters.
    std::erase(mounted, file);
    if (listing.size() > 1) mounted.push_back(file);
}

const LayerStack::Node* LayerStack::resolve(const std::string& path) const {
    std::string reached;
    std::string rest = path;
    for (int hops = 0; !rest.empty();) {
        const auto name = rest.substr(0, rest.find('/'));
        rest.erase(0, name.size() + 1);
        if (name == "..") reached = parentOf(reached);
        if (name.empty() || name == "." || name == "..") continue;
        const auto found = tree.find(reached + "/" + name);
        if (found == tree.end()) return nullptr;
        if (const auto& entry = found->second.entry; entry.kind == Kind::Symlink) {
            if (++hops > ImageLimits::symlinkHops) return nullptr;
            if (entry.target.starts_with('/')) reached.clear();
            rest.insert(0, entry.target + "/");
        } else {
            reached = found->first;
        }
    }
    return &tree.at(reached);
}

std::optional<uint64_t> LayerStack::sizeOf(const std::string& path) const {
    const auto* node = resolve(path);
    return node && node->entry.kind == Kind::File ? std::optional(node->entry.size) : std::nullopt;
}

std::string LayerStack::read(const std::string& path) const {
    const auto* node = resolve(path);
    if (!node || node->entry.kind != Kind::File) return "";
    if (node->entry.size > ImageLimits::documentBytes) {
        throw Error("its " + path + " is larger than the limit of " + formatSize(ImageLimits::documentBytes));
    }
    std::string content;
    readFromErofs(installation, directory / added[node->layer], node->source, node->entry.size,
                  [&](std::string_view piece) { content += piece; });
    return content;
}

void LayerStack::writeRepairs(const std::vector<std::string>& paths, const std::stop_token& stop) const {
    std::set<std::string> withParents{""};
    for (auto path : paths) {
        while (withParents.insert(path).second) path = parentOf(path);
    }
    ErofsWriter writer(installation, directory / repairLayer, stop);
    std::map<std::pair<size_t, std::string>, std::string> copies;
    for (const auto& path : withParents) {
        const auto& node = tree.at(path);
        if (node.entry.kind != Kind::File) {
            writer.add(path, node.entry);
        } else if (const auto [copy, isNew] = copies.try_emplace({node.layer, node.source}, path); !isNew) {
            writer.addHardLink(path, copy->second);
        } else {
            writer.add(path, node.entry);
            readFromErofs(installation, directory / added[node.layer], node.source, node.entry.size,
                          [&](std::string_view piece) { writer.write(piece); });
        }
    }
    writer.finish();
}

std::vector<std::string> LayerStack::finish(const std::stop_token& stop) const {
    std::vector<std::string> repairs;
    for (const auto& [path, node] : tree) {
        if (node.needsRepair) repairs.push_back(path);
    }
    auto files = mounted;
    if (!repairs.empty() || files.empty()) {
        writeRepairs(repairs, stop);
        files.emplace_back(repairLayer);
    }
    return files;
}

} // namespace airlock
