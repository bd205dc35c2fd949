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
NetworkConfig readNetwork(const Field& network);

} // namespace airlock
