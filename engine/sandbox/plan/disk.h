// The sandbox's disk: a sparse ext4 image. Nothing on it is discarded without consent.
#pragma once

#include "engine/sandbox/plan/services.h"
#include "engine/state/state_directory.h"

namespace airlock {

struct Image;
class ImageStore;

/// The id of the base image to record for the disk. The built-in image changes with airlock's version, and an upgrade
/// must not discard anyone's disk, so all of its versions share one id.
std::string baseOf(const Image& image);

/// Whether the existing disk can be reused as a disk of `size`.
bool canKeepDisk(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size);

/// Chooses the image to boot. An image other than the disk's base image needs the user's consent. Without consent, a
/// tag that has moved stays at its earlier version.
Image settleImage(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size, Image image,
                  ImageStore& store, const StartOptions& options, Prompter& prompter);

void formatDisk(const std::filesystem::path& path, uint64_t size, const Installation& installation);

/// Makes, grows or replaces the disk so that it has `size`. The guest does the rest at boot: it grows the
/// file system, and drops the changes made over another image.
void prepareDisk(const StateDirectory& state, const std::optional<RunRecord>& lastRun, uint64_t size,
                 const StartOptions& options, Services services);

/// Rebuilds a lost run.json from the image cache, for a disk that airlock created.
std::optional<RunRecord> recoverRecord(const StateDirectory& state, const Environment& environment);

/// Whether the disk is truncated or has no file system, so that a start would have to discard it.
bool isDiskDamaged(const StateDirectory& state);

/// The back end's confinedToFile(), which this library does not link.
using Confinement = std::vector<std::string> (*)(const std::vector<std::string>&, const std::filesystem::path&,
                                                 const Installation&);
/// Repairs the disk with e2fsck. The caller holds the sandbox's lock.
void repairDisk(const StateDirectory& state, const Installation& installation, Confinement confine);

/// What to do about a disk that the guest cannot mount.
std::string diskAdvice(const std::filesystem::path& disk);

} // namespace airlock
