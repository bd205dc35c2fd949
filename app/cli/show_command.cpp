#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/summary.h"
#include "engine/config/loader.h"
#include "engine/host/text.h"
#include "engine/sandbox/image_choice.h"

#include <ctime>
#include <sys/stat.h>

namespace airlock {
namespace {

std::string localTime(std::chrono::sys_seconds time) {
    const std::time_t seconds = time.time_since_epoch().count();
    std::tm parts{};
    char text[64];
    if (localtime_r(&seconds, &parts) == nullptr) return "unknown";
    return {text, std::strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S %Z", &parts)};
}

std::string diskUse(const std::filesystem::path& disk) {
    struct stat status{};
    if (stat(disk.c_str(), &status) != 0) return "none";
    return formatSize(status.st_blocks * 512) + " / " + formatSize(status.st_size);
}

std::string describeImage(const Config& config, const RunRecord& run) {
    const auto next = config.vm.image       ? config.vm.image->name
                      : run.imageIsFallback ? run.imageName
                                            : std::string(defaultImageName);
    return next == run.imageName ? next : run.imageName + " (the config now says " + next + ")";
}

} // namespace

int showCommand(CommandContext context) {
    const auto project = std::filesystem::current_path();
    const auto config = loadConfig(project, context.environment.home(), HostCapacity::ofThisMachine());
    const StateFolder state(project);
    const auto run = state.readRecord();
    if (!run) throw Error("No project data in " + project.string() + ". Run `airlock start` first.");

    for (const auto& warning : config.warnings) context.console.warn(warning);
    std::string text = "Path:     " + project.string() + "\n";
    text += std::string("Status:   ") + (state.isRunning() ? "running" : "stopped") + "\n";
    text += "Image:    " + describeImage(config, *run) + "\n";
    text += "CPUs:     " + std::to_string(config.vm.cpus) + "\n";
    text += "Memory:   " + formatSize(config.vm.memory) + "\n";
    text += "Last run: " + localTime(run->time) + "\n";
    text += "Sandbox:  " + state.sandbox().string() + "\n";
    text += "Disk:     " + diskUse(state.disk()) + "\n";
    printResult(text + summarise(config));
    return 0;
}

} // namespace airlock
