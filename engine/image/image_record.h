// image.json, which describes the image whose layers lie beside it. resources/base/build.py writes one too.
#pragma once

#include "engine/image/image.h"

#include <optional>

namespace airlock {

/// Nothing unless `directory` holds a record of this version and the whole of every layer that it names.
std::optional<Image> readImageRecord(const std::filesystem::path& directory);

/// Writes into `image.directory`.
void writeImageRecord(const Image& image);

} // namespace airlock
