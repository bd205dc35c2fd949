#include "guest/stats.h"

#include "guest/filesystem.h"

#include <cinttypes>
#include <cstdio>
#include <sys/statvfs.h>
#include <sys/sysinfo.h>

namespace airlock::guest {
namespace {

uint64_t numberIn(const std::string& table, std::string_view field) {
    const size_t at = table.find(field);
    return at == table.npos ? 0 : std::strtoull(&table[at + field.size()], nullptr, 10);
}

} // namespace

void StatsSampler::sample(rpc::Stats::Builder stats, int disk) {
    const auto times = readFile("/proc/stat").value_or("");
    std::vector<Ticks> now;
    for (size_t at = 0; (at = times.find("\ncpu", at + 1)) != times.npos;) {
        Ticks& ticks = now.emplace_back();
        char* next = nullptr;
        std::strtoull(&times[at + 4], &next, 10); // the core's number
        // user, nice, system, idle, iowait, irq, softirq, steal
        for (int column = 0; column < 8; ++column) {
            const uint64_t count = std::strtoull(next, &next, 10);
            ticks.total += count;
            if (column != 3 && column != 4) ticks.busy += count;
        }
    }
    last.resize(now.size());
    auto cores = stats.initCores(now.size());
    for (unsigned core = 0; core < now.size(); ++core) {
        const auto passed = static_cast<float>(now[core].total - last[core].total);
        cores.set(core, passed > 0 ? static_cast<float>(now[core].busy - last[core].busy) / passed : 0);
    }
    last = std::move(now);

    struct sysinfo system{};
    sysinfo(&system);
    auto load = stats.initLoad(3);
    for (unsigned span = 0; span < 3; ++span)
        load.set(span, static_cast<float>(system.loads[span]) / (1 << SI_LOAD_SHIFT));

    const auto memory = readFile("/proc/meminfo").value_or("");
    stats.setMemoryTotal(numberIn(memory, "MemTotal:") << 10);
    stats.setMemoryUsed(stats.getMemoryTotal() - (numberIn(memory, "MemAvailable:") << 10));
    stats.setMemoryKills(numberIn(readFile("/proc/vmstat").value_or(""), "\noom_kill "));
    struct statvfs space{};
    fstatvfs(disk, &space);
    stats.setDiskTotal(space.f_blocks * space.f_frsize);
    stats.setDiskUsed((space.f_blocks - space.f_bfree) * space.f_frsize);
}

} // namespace airlock::guest
