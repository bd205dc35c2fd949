// The guest's side of an SSH channel that the host has opened.
#pragma once

#include <string>
#include <vector>

namespace airlock::guest {

/// Changes to the home directory, if the user has one.
void enterHome();

/// Executes the user's shell, as a login shell if there are no arguments. A login shell on a terminal stays in the
/// project. Everything else starts in the home directory, as editors and scp expect.
[[noreturn]] void becomeShell(const std::vector<std::string>& arguments);

void relayConnection(const std::string& host, const std::string& port);

} // namespace airlock::guest
