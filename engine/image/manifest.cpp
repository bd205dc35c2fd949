#include "engine/image/manifest.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/image/digest.h"
#include "engine/image/limits.h"

#include <algorithm>

namespace airlock {
namespace {

#ifdef __aarch64__
constexpr std::string_view hostPlatform = "linux/arm64";
constexpr std::string_view baselineVariant = "v8";
#else
constexpr std::string_view hostPlatform = "linux/amd64";
constexpr std::string_view baselineVariant = "v1";
#endif

constexpr std::string_view configTypes[] = {"application/vnd.oci.image.config.v1+json",
                                            "application/vnd.docker.container.image.v1+json"};
constexpr std::string_view layerTypes[] = {"application/vnd.oci.image.layer.v1.tar",
                                           "application/vnd.oci.image.layer.v1.tar+gzip",
                                           "application/vnd.oci.image.layer.v1.tar+zstd",
                                           "application/vnd.oci.image.layer.nondistributable.v1.tar",
                                           "application/vnd.oci.image.layer.nondistributable.v1.tar+gzip",
                                           "application/vnd.oci.image.layer.nondistributable.v1.tar+zstd",
                                           "application/vnd.docker.image.rootfs.diff.tar",
                                           "application/vnd.docker.image.rootfs.diff.tar.gzip",
                                           "application/vnd.docker.image.rootfs.diff.tar.zstd"};
constexpr size_t shownBytes = 500;

std::string shown(const std::string& text) {
    return printable(text.substr(0, shownBytes));
}

BlobDescriptor descriptorIn(const QJsonValue& value) {
    const auto digest = stringIn(value["digest"]);
    const auto size = value["size"].toInteger(-1);
    if (!isDigest(digest) || size < 0) throw Error("its manifest has an entry without a valid digest and size");
    return {digest, static_cast<uint64_t>(size)};
}

std::string platformIn(const QJsonValue& value) {
    return stringIn(value["os"]) + "/" + stringIn(value["architecture"]);
}

[[noreturn]] void refusePlatforms(const std::string& offered) {
    throw Error("it is made for " + (offered.empty() ? "no platform" : shown(offered)) + ", and this host needs " +
                std::string(hostPlatform) + ". Choose an image for that.");
}

BlobDescriptor choosePlatform(const QJsonArray& entries) {
    std::optional<QJsonValue> secondBest;
    std::string offered;
    for (const QJsonValue entry : entries) {
        const auto type = stringIn(entry["mediaType"]);
        if (!type.empty() && !type.starts_with("application/vnd.oci.image.") &&
            !type.starts_with("application/vnd.docker.distribution.manifest."))
            continue;
        const auto platform = entry["platform"];
        const auto variant = stringIn(platform["variant"]);
        const bool isOurs = platformIn(platform) == hostPlatform;
        if (isOurs && (variant.empty() || variant == baselineVariant)) return descriptorIn(entry);
        if (!secondBest && (isOurs || !platform.isObject())) secondBest = entry;
        if (platformIn(platform) == "unknown/unknown") continue; // an attestation
        offered += (offered.empty() ? "" : ", ") + platformIn(platform) + (variant.empty() ? "" : "/") + variant;
    }
    if (!secondBest) refusePlatforms(offered);
    return descriptorIn(*secondBest);
}

Manifest manifestIn(const QJsonObject& document) {
    if (document["schemaVersion"] != 2) {
        throw Error("its manifest is in neither the OCI's format nor Docker's schema 2. Push it with a newer tool.");
    }
    if (const auto type = stringIn(document["config"]["mediaType"]); !std::ranges::contains(configTypes, type)) {
        throw Error("it is not a container image: its config has the media type \"" + shown(type) + "\"");
    }
    Manifest manifest{.config = descriptorIn(document["config"])};
    for (const QJsonValue layer : document["layers"].toArray()) {
        if (const auto type = stringIn(layer["mediaType"]); !std::ranges::contains(layerTypes, type)) {
            throw Error("a layer has the unknown media type \"" + shown(type) +
                        "\". Layers must be tar files: plain, gzip or zstd.");
        }
        manifest.layers.push_back(descriptorIn(layer));
    }
    manifest.checkLayerCount();
    return manifest;
}

} // namespace

Manifest Manifest::resolve(std::string text, const std::function<std::string(const std::string&)>& fetch) {
    for (int depth = 0;; ++depth) {
        const auto document = jsonObjectIn(text);
        if (!document.contains("manifests")) return manifestIn(document);
        if (depth == ImageLimits::indexDepth) {
            throw Error("its indexes are nested more than " + std::to_string(ImageLimits::indexDepth) + " deep");
        }
        const auto chosen = choosePlatform(document["manifests"].toArray());
        text = fetch(chosen.digest);
        if (text.size() != chosen.size) throw Error("its index gives the wrong size for the manifest " + chosen.digest);
    }
}

void Manifest::checkLayerCount() const {
    if (layers.size() <= ImageLimits::layers) return;
    throw Error("it has " + std::to_string(layers.size()) + " layers, and the limit is " +
                std::to_string(ImageLimits::layers) + ". Build it with fewer.");
}

std::string Manifest::imageId() const {
    auto parts = config.digest;
    for (const auto& layer : layers) parts += " " + layer.digest;
    return digestOf(parts);
}

void requireHostPlatform(const std::string& config) {
    const auto document = jsonObjectIn(config);
    if (document.isEmpty()) throw Error("its config is empty, or not JSON");
    if (const auto platform = platformIn(document); platform != hostPlatform && platform != "/") {
        refusePlatforms(platform);
    }
}

} // namespace airlock
