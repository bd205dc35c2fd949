#include "engine/state/removal.h"

#include "engine/host/environment.h"
#include "engine/image/store.h"
#include "engine/state/sandbox_list.h"

namespace airlock {

uint64_t removeSandboxOf(const std::filesystem::path& project, const Environment& environment,
                         const Installation& installation) {
    if (const StateFolder state(project); state.hasLeftovers(environment.home())) {
        const SandboxLock lock(environment.home(), SandboxLayout::of(project));
        state.remove(environment.home());
        SandboxList(environment.home()).remove(project);
    }
    return ImageStore(environment, installation).sweep();
}

} // namespace airlock
