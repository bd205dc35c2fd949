#include "app/service/claim.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/state/project_record.h"
#include "engine/state/task_directory.h"

namespace airlock {

Claim::Claim(const SandboxLayout& claimed, const ConfigSources& sources, const Config& config, ControlServer& server,
             EventSink& events)
    : layout(claimed), home(sources.home), list(home), server(server), events(events),
      isFirst(layout.task.empty() ? !exists(layout.state.path()) : !TaskDirectory(layout).isComplete()) {
    if (!layout.project.has_relative_path())
        throw Error("the root directory cannot be a project: it would hide the image. Start in a subdirectory.");
    if (!layout.task.empty()) {
        ProjectRecord(home, layout.project).create();
        TaskDirectory(layout).create();
    }
    if (const auto aside = layout.state.setAsideIfForeign()) {
        events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                   layout.state.sandbox().string() +
                                       " came with the project or from another program, so it is not used. It is now " +
                                       aside->string() + ", which you may delete."});
    }
    lock.emplace(home, layout);
    try {
        if (!lock->homeError.empty()) throw Error(lock->homeError);
        accepting.push_back(server.accept(inHome.emplace(home, lock->id).descriptor()).eagerlyEvaluate(nullptr));
        listedName =
            list.add({"", layout.project, layout.task, lock->id, sources.agent.value_or(""), config.vm.memory});
    } catch (const Error& error) {
        events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                   std::string("`airlock ls` will not list this sandbox: ") + error.what()});
    }
    warnOfMemory(config.vm.memory, sources.capacity.memory);
}

/// Call after listing this sandbox, so that if two start at once, at least one sees the other.
void Claim::warnOfMemory(uint64_t wanted, uint64_t present) {
    std::vector<std::string> others;
    for (const auto& sandbox : list.all()) {
        if (sandbox.name == listedName || !list.isRunning(sandbox)) continue;
        others.push_back(sandbox.name);
        wanted += sandbox.memory;
    }
    if (others.empty() || wanted <= present) return;
    events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                               "Together with " + join(others) + ", this sandbox may use " + formatSize(wanted) +
                                   " of memory, and this machine has " + formatSize(present) +
                                   ". Stop one with `airlock stop NAME`, or lower vm.memory."});
}

void Claim::listenInProject() {
    accepting.push_back(server.accept(inProject.emplace(layout.state).descriptor()).eagerlyEvaluate(nullptr));
}

void Claim::withdraw() {
    // The error of a failed install or build points to its log.
    if (!isFirst || exists(layout.state.setupLog())) return;
    layout.task.empty() ? layout.state.remove(home) : TaskDirectory(layout).remove();
    list.remove(layout);
}

} // namespace airlock
