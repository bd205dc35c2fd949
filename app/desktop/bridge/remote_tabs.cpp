#include "app/desktop/bridge/remote_tabs.h"

#include "engine/control/control_client.h"

#include <csignal>
#include <utility>

namespace airlock {

kj::Promise<kj::Own<RemoteProcess>> RemoteTabs::start(const TerminalLaunch& launch, Tab& tab) {
    using enum TerminalLaunch::Kind;
    const ProcessRequest request{
        .command = launch.terminal.command,
        .directory = directory,
        .terminal =
            TerminalRequest{.size = tab.size,
                            .type = "xterm-256color",
                            .colours = "truecolor",
                            .identity = {"TERM_PROGRAM=airlock", launch.isDark ? "COLORFGBG=15;0" : "COLORFGBG=0;15"}},
        .utf8 = true};
    if (launch.kind != Further) tab.held = launch.terminal.id;
    if (launch.kind == MainCommand) co_return client.launch(request);
    if (launch.kind == Further && serviceHoldsTerminals) tab.held = co_await client.openTerminal(request);
    co_return tab.held ? client.attach(request.terminal, !isOwn, *tab.held) : client.spawn(request);
}

kj::Promise<int> RemoteTabs::run(TerminalLaunch launch) {
    auto& tab = tabs[launch.id];
    const auto firstSize = tab.size = {launch.rows, launch.columns};
    RemoteTerminal terminal(co_await start(launch, tab), kj::mv(*launch.output), io);
    tab.terminal = &terminal;
    KJ_DEFER(tab.terminal = nullptr);
    if (tab.isClosed) co_return co_await close(launch.id).then([] { return -1; });
    terminal.type(std::exchange(tab.typedEarly, {}));
    if (tab.size != firstSize) co_await resize(launch.id, tab.size);
    co_return co_await tab.running.wrap(terminal.run()).catch_([&tab](kj::Exception&& exception) {
        if (!tab.isClosed) kj::throwFatalException(kj::mv(exception));
        return -1;
    });
}

void RemoteTabs::type(int id, std::string_view bytes) {
    auto& tab = tabs[id];
    tab.terminal ? tab.terminal->type(bytes) : void(tab.typedEarly += bytes);
}

kj::Promise<void> RemoteTabs::resize(int id, TerminalSize size) {
    auto& tab = tabs[id];
    tab.size = size;
    // A refusal means that the process has just ended.
    return tab.terminal ? tab.terminal->process->resize(size).catch_([](kj::Exception&&) {}) : kj::READY_NOW;
}

kj::Promise<void> RemoteTabs::close(int id) {
    auto& tab = tabs[id];
    tab.isClosed = true;
    auto closed = tab.held && (isOwn || *tab.held != 0) ? client.closeTerminal(*tab.held)
                  : !tab.held && tab.terminal           ? tab.terminal->process->signal(SIGTERM)
                                                        : kj::READY_NOW;
    tab.running.cancel("its tab was closed");
    return closed.catch_([](kj::Exception&&) {});
}

kj::Promise<bool> RemoteTabs::hasJob(int id) {
    auto* terminal = tabs[id].terminal;
    if (!terminal) return false;
    return terminal->process->hasForegroundJob().catch_([](kj::Exception&&) { return false; });
}

} // namespace airlock
