#include "engine/state/removal.h"

#include "engine/host/environment.h"
#include "engine/image/store.h"
#include "engine/state/sandbox_list.h"
#include "engine/state/task_directory.h"

namespace airlock {

uint64_t removeSandbox(const SandboxLayout& layout, const Environment& environment, const Installation& installation) {
    const auto home = environment.home();
    if (layout.task.empty() ? layout.state.hasLeftovers(home) : TaskDirectory(layout).exists()) {
        const SandboxLock lock(home, layout);
        layout.task.empty() ? layout.state.remove(home) : TaskDirectory(layout).remove();
        SandboxList(home).remove(layout);
    }
    return ImageStore(environment, installation).sweep();
}

} // namespace airlock
