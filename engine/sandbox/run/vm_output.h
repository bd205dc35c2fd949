// What a failed VM last printed. The log gets all of it, and the user gets the part that a person can read.
#pragma once

#include <string>

namespace airlock {

void logVmOutput(const std::string& output);

/// The last lines, without the register dumps of QEMU and of the guest's kernel. Untrusted text.
std::string excerptOf(const std::string& output);

/// The first line that reports an error of KVM's, or an empty string. Untrusted text.
std::string kvmErrorIn(const std::string& output);

} // namespace airlock
