#include "engine/policy/public_suffix.h"

#include <libpsl.h>

namespace airlock {

bool isPublicSuffix(const std::string& name) {
    const auto* list = psl_builtin();
    return list == nullptr || psl_is_public_suffix(list, name.c_str()) != 0;
}

} // namespace airlock
