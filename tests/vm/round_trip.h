// What every package and every back end must do.
#pragma once

#include "tests/vm/internet.h"

namespace airlock::test {

/// Adds a mount, a mask and rules to `config`, and boots it. Throws unless files pass both ways, the
/// disk lasts, and one host is reached and another denied. Gives the guest's `uname -m`.
std::string roundTrip(Project& project, const MockSite& site, const std::string& config = "");

} // namespace airlock::test
