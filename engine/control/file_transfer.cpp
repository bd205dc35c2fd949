#include "engine/control/file_transfer.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/control/bridge_controls.h"
#include "schema/guest_paths.h"

#include <algorithm>
#include <cstdlib>
#include <fcntl.h>

namespace airlock {
namespace {

constexpr size_t maxGivenNameBytes = 100;
constexpr size_t maxHelperErrorBytes = 1000;

/// Keeps the end of a long name, because the extension matters most.
std::string plainFileName(std::string name) {
    name.erase(0, name.size() - std::min(name.size(), maxGivenNameBytes));
    const auto isAwkward = [](unsigned char byte) { return byte > 127 || (std::isalnum(byte) == 0 && byte != '.'); };
    std::ranges::replace_if(name, isAwkward, '-');
    return name.find_first_not_of('.') == name.npos ? "file" : name;
}

} // namespace

std::string readDroppedFile(const std::filesystem::path& path) {
    if (is_symlink(path)) throw Error(path.string() + " is a symlink. Drop the file that it points to.");
    return readAll(openFile(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK), maxGivenFileBytes, path);
}

kj::Promise<std::string> giveFile(ControlClient& sandbox, std::string name, std::string content) {
    if (content.size() > maxGivenFileBytes)
        throw Error(name + " is larger than the limit of " + formatSize(maxGivenFileBytes));
    co_await sandbox.bridge().admit(BridgeFeature::File, "give " + name, content.size());
    const auto path = "/tmp/airlock-" + std::to_string(arc4random()) + "/" + plainFileName(name);
    auto process = sandbox.spawn({.command = {guestPaths::helper, "receive", path}, .directory = "/"});
    // Ignore a write error: the helper's stderr explains the failure.
    co_await process->input->write(content.data(), content.size())
        .then([&] { process->input->shutdownWrite(); }, [](kj::Exception&&) {});
    if (co_await process->wait() == 0) co_return std::string(path);
    std::string error(maxHelperErrorBytes, '\0');
    error.resize(co_await process->standardError->tryRead(error.data(), 1, error.size()));
    throw Error("the sandbox could not save " + name + ": " + printable(trimmed(error)));
}

} // namespace airlock
