// Which builds of a tool can run in an image.
#pragma once

#include "engine/host/installation.h"
#include "engine/image/image.h"
#include "engine/tools/tool.h"

namespace airlock {

/// The C library is the one that the image's own programs use, even if it has the other too. An image with neither
/// counts as glibc. The answer is worked out once, and kept in the image's directory.
ToolPlatform platformOf(const Image& image, const Installation& installation);

} // namespace airlock
