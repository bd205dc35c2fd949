#include "engine/base/error.h"
#include "macos/virtualization.h"

#include <algorithm>

namespace airlock {
namespace {

NSURL* urlOf(const std::filesystem::path& path) {
    return [NSURL fileURLWithFileSystemRepresentation:path.c_str() isDirectory:is_directory(path) relativeToURL:nil];
}

VZStorageDeviceConfiguration* diskFor(const std::filesystem::path& path) {
    NSError* error = nil;
    // Linux guests have lost data in the automatic caching mode.
    auto* attachment = [[VZDiskImageStorageDeviceAttachment alloc] initWithURL:urlOf(path)
                                                                      readOnly:NO
                                                                   cachingMode:VZDiskImageCachingModeCached
                                                           synchronizationMode:VZDiskImageSynchronizationModeFsync
                                                                         error:&error];
    if (!attachment) throw Error("cannot open " + path.string() + ": " + error.localizedDescription.UTF8String);
    return [[VZVirtioBlockDeviceConfiguration alloc] initWithAttachment:attachment];
}

VZDirectorySharingDeviceConfiguration* deviceFor(const Share& share) {
    auto* device = [[VZVirtioFileSystemDeviceConfiguration alloc] initWithTag:@(share.tag.c_str())];
    auto* directory = [[VZSharedDirectory alloc] initWithURL:urlOf(share.source) readOnly:share.readOnly];
    device.share = [[VZSingleDirectoryShare alloc] initWithDirectory:directory];
    return device;
}

VZSerialPortConfiguration* consoleTo(int descriptor) {
    auto* port = [[VZVirtioConsoleDeviceSerialPortConfiguration alloc] init];
    auto* output = [[NSFileHandle alloc] initWithFileDescriptor:descriptor closeOnDealloc:NO];
    port.attachment = [[VZFileHandleSerialPortAttachment alloc] initWithFileHandleForReading:nil
                                                                        fileHandleForWriting:output];
    return port;
}

} // namespace

VZVirtualMachineConfiguration* configurationFor(const MachineSpec& spec, int console) {
    auto* loader = [[VZLinuxBootLoader alloc] initWithKernelURL:urlOf(spec.kernel)];
    loader.initialRamdiskURL = urlOf(spec.initramfs);
    loader.commandLine = @"console=hvc0 loglevel=3 panic=0 airlock_transport=vsock";

    auto* platform = [[VZGenericPlatformConfiguration alloc] init];
    platform.nestedVirtualizationEnabled = spec.nested;

    auto* shares = [NSMutableArray<VZDirectorySharingDeviceConfiguration*> array];
    for (const auto& share : spec.shares) [shares addObject:deviceFor(share)];

    auto* machine = [[VZVirtualMachineConfiguration alloc] init];
    machine.bootLoader = loader;
    machine.platform = platform;
    machine.CPUCount = std::clamp<NSUInteger>(spec.cpus, VZVirtualMachineConfiguration.minimumAllowedCPUCount,
                                              VZVirtualMachineConfiguration.maximumAllowedCPUCount);
    machine.memorySize = std::clamp<uint64_t>(spec.memory, VZVirtualMachineConfiguration.minimumAllowedMemorySize,
                                              VZVirtualMachineConfiguration.maximumAllowedMemorySize);
    machine.storageDevices = @[ diskFor(spec.disk) ];
    machine.directorySharingDevices = shares;
    machine.serialPorts = @[ consoleTo(console) ];
    machine.socketDevices = @[ [[VZVirtioSocketDeviceConfiguration alloc] init] ];
    machine.entropyDevices = @[ [[VZVirtioEntropyDeviceConfiguration alloc] init] ];
    machine.memoryBalloonDevices = @[ [[VZVirtioTraditionalMemoryBalloonDeviceConfiguration alloc] init] ];

    NSError* error = nil;
    if (![machine validateWithError:&error]) {
        throw Error(std::string("macOS rejects the VM's configuration: ") + error.localizedDescription.UTF8String +
                    " Check [vm], and that airlock is signed with its entitlements.");
    }
    return machine;
}

} // namespace airlock
