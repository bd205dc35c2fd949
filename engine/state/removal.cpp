#include "engine/state/removal.h"

#include "engine/host/environment.h"
#include "engine/image/store.h"
#include "engine/state/state_folder.h"

namespace airlock {

uint64_t removeSandboxOf(const std::filesystem::path& project, const Environment& environment,
                         const Installation& installation) {
    if (const StateFolder state(project); state.hasLeftovers(environment.home())) {
        const auto lock = state.claim();
        state.remove(environment.home());
    }
    return ImageStore(environment, installation).sweep();
}

} // namespace airlock
