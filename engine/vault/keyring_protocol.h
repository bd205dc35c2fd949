// How airlock talks to its keyring helper: `airlock-keyring probe|read|write`.
//
// The entry travels on stdin or stdout, and the exit code is the outcome. After a failure, stdout contains the reason.
#pragma once

namespace airlock {

enum class KeyringOutcome { Done = 0, Failed = 1, NoEntry = 3, NoService = 4 };

} // namespace airlock
