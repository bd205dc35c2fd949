// An X server of this process's own, and a home directory for what Qt saves. Make it before the QApplication.
#pragma once

#include "engine/base/child_process.h"
#include "tests/support/scratch.h"

#include <optional>

namespace airlock::test {

class XServer {
public:
    XServer();
    ~XServer();

    /// Openbox, which decorates windows and gives them the focus as a desktop does.
    void startWindowManager();

private:
    Scratch scratch;
    std::optional<ChildProcess> server;
    std::optional<ChildProcess> windowManager;
};

} // namespace airlock::test
