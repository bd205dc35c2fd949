// Reads each top-level table of a merged config, with every check that needs no more than the config.
#pragma once

#include "engine/config/field.h"
#include "engine/config/loader.h"

namespace airlock {

VmConfig readVm(const Field& vm, HostCapacity capacity);
DiskConfig readDisk(const Field& disk);
std::vector<MountConfig> readMounts(const Field& mounts);
std::vector<MaskConfig> readMasks(const Field& masks);
std::vector<DaemonConfig> readDaemons(const Field& daemons);
ProtectConfig readProtect(const Field& protect);
std::vector<McpConfig> readMcp(const Field& servers);
NetworkConfig readNetwork(const Field& network);
/// allow-always if it is not set.
PolicyMode readPolicyMode(const Field& mode);
std::vector<Pattern> readPatterns(const Field& list);

} // namespace airlock
