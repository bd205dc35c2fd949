#include "engine/sandbox/plan/acceleration.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/sandbox/plan/services.h"

namespace airlock {
namespace {

constexpr int kvmRecordVersion = 1;
constexpr size_t maxKvmRecordBytes = 64 << 10;

} // namespace

KvmFailureRecord::KvmFailureRecord(const Environment& environment, Backend& backend)
    : path(environment.cacheDirectory() / "kvm-failure.json"), backend(backend) {}

std::optional<std::string> KvmFailureRecord::read() const {
    try {
        const auto text = readFile(path, maxKvmRecordBytes);
        if (!text) return std::nullopt;
        const auto record = jsonObjectIn(*text);
        const auto boot = backend.hostBootId();
        if (record["version"] != kvmRecordVersion || boot.empty() || stringIn(record["boot_id"]) != boot)
            return std::nullopt;
        return printable(stringIn(record["cause"]));
    } catch (const Error&) {
        return std::nullopt; // the record only saves time, so KVM is tried again
    }
}

bool KvmFailureRecord::write(const std::string& cause) const {
    const auto boot = backend.hostBootId();
    if (boot.empty()) return false;
    try {
        makeDirectories(path.parent_path());
        writeFileAtomically(path,
                            jsonText({{"version", kvmRecordVersion}, {"boot_id", qt(boot)}, {"cause", qt(cause)}}));
        return true;
    } catch (const Error& error) {
        writeLog(LogLevel::Warn, error.what());
        return false;
    }
}

void KvmFailureRecord::remove() const {
    std::error_code ignored;
    std::filesystem::remove(path, ignored);
}

std::optional<std::string> whyNotEmulated(const Config& config, Backend& backend) {
    if (!backend.canEmulate()) return "This system cannot emulate a VM";
    if (!config.managed.emulation) return config.managed.refusal("Emulation is not permitted");
    if (config.vm.backend == VmConfig::Hypervisor::CloudHypervisor)
        return "Cloud Hypervisor cannot emulate; to use QEMU, remove vm.backend";
    if (config.vm.accel == VmConfig::Accel::Hardware) return R"(To emulate the VM instead, set vm.accel to "auto")";
    return std::nullopt;
}

Acceleration examineAcceleration(const Config& config, const Services& services) {
    using enum Finding::Status;
    auto finding = services.backend.checkAcceleration();
    const auto failure =
        finding.status == Ok ? KvmFailureRecord(services.environment, services.backend).read() : std::nullopt;
    if (failure) {
        finding = {finding.name, Warning, "an earlier boot with KVM failed (" + *failure + ")",
                   "Run `airlock doctor --boot` to try KVM again, or reboot the host."};
    }
    if (finding.status == Ok) {
        if (config.vm.accel != VmConfig::Accel::Emulated) return {true, finding};
        finding.detail += R"(, but vm.accel is "emulated")";
    }
    if (const auto obstacle = whyNotEmulated(config, services.backend)) {
        finding.status = Failure;
        finding.fix += (finding.fix.empty() ? "" : " ") + *obstacle + ".";
    }
    return {false, finding};
}

bool chooseAcceleration(const Config& config, const Services& services) {
    if (config.vm.accel == VmConfig::Accel::Emulated) return false;
    const auto [isUsed, finding] = examineAcceleration(config, services);
    // A back end that cannot emulate refuses in Backend::check(), after reporting more basic problems.
    if (!isUsed && (!config.managed.emulation || config.vm.accel == VmConfig::Accel::Hardware))
        throw Error("KVM not available: " + finding.detail + ". " + finding.fix);
    return isUsed;
}

} // namespace airlock
