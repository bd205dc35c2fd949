// image.json, which describes the image whose layers are in the same directory. resources/base/build.py writes one too.
#pragma once

#include "engine/image/image.h"

#include <optional>

namespace airlock {

/// Nothing unless `directory` contains a record of this version, and every layer that it names is complete.
std::optional<Image> readImageRecord(const std::filesystem::path& directory);

/// Writes into `image.directory`.
void writeImageRecord(const Image& image);

} // namespace airlock
