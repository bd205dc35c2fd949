// Access to the user's browser and clipboard, through the desktop's command-line programs.
#pragma once

#include "engine/base/child_process.h"
#include "engine/host/environment.h"

#include <kj/async-io.h>

namespace airlock {

/// Removes the `guestWritable` directories from PATH and BROWSER, so that the host never runs a program from them.
Environment withoutGuestPrograms(Environment environment, const std::vector<std::filesystem::path>& guestWritable);

enum class ClipboardFormat { Text, Png };

class HostClipboard {
public:
    explicit HostClipboard(const Environment& environment);

    /// Why the clipboard is unavailable, with the fix. Empty if it is available.
    std::string obstacle() const;

    kj::Promise<void> write(ClipboardFormat format, std::string content, kj::AsyncIoContext& io) const;
    /// Empty if the clipboard has nothing in that format.
    kj::Promise<std::string> read(ClipboardFormat format, kj::AsyncIoContext& io) const;
    kj::Promise<std::vector<ClipboardFormat>> formats(kj::AsyncIoContext& io) const;

private:
    enum class Tool { None, Wayland, Xclip, Xsel, Pasteboard };

    Command command(std::vector<std::string> arguments) const;

    Environment environment;
    Tool tool = Tool::None;
};

/// Resolves once the browser has the URL, or is still starting. The browser outlives this process.
kj::Promise<void> openInBrowser(std::string url, Environment environment, kj::AsyncIoContext& io);

} // namespace airlock
