// Which image a sandbox boots: the configured one, else the default, else the built-in one.
#pragma once

#include "engine/image/store.h"
#include "engine/state/state_directory.h"

namespace airlock {

inline constexpr std::string_view defaultImageName = "alpine:latest";

struct ChosenImage {
    Image image;
    /// The built-in image stands in for the default or the generated one.
    bool isFallback = false;
};

/// An image that the user configured never falls back, and neither does a sandbox that already runs on the image.
ChosenImage chooseImage(const std::optional<ImageConfig>& configured, const std::optional<RunRecord>& lastRun,
                        ImageStore& store, const PullOptions& options, EventSink& events);

/// The name of the image that the next start will ask for.
std::string nextImageName(const Config& config, const std::optional<RunRecord>& lastRun);

/// Resolves `vm.user` in the image.
ImageUser findUser(const std::string& setting, const Image& image, const Installation& installation);

} // namespace airlock
