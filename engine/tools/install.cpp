#include "engine/tools/install.h"

#include "engine/events/events.h"
#include "engine/tools/dependency_tree.h"
#include "engine/tools/download.h"
#include "engine/tools/launcher.h"

#include <QDeadlineTimer>

#include <algorithm>
#include <span>

namespace airlock {
namespace {

constexpr std::chrono::milliseconds installProgressInterval{100};

[[noreturn]] void refusePackage(const Package& package, const std::string& reason) {
    throw Error("the package " + package.label() + " " + reason + ". Try another version, or tell its publisher.");
}

/// Each command, with its file's path in the package.
std::map<std::string, std::string> checkedCommands(const Package& package) {
    std::map<std::string, std::string> commands;
    for (const auto& [command, file] : package.commands) {
        const auto name = pathWithin(command);
        const auto path = pathWithin(file);
        if (!name || name->empty() || !path)
            refusePackage(package, "has a command, \"" + excerpt(command) + "\", that leads out of the package");
        commands[name->substr(name->rfind('/') + 1)] = *path;
    }
    if (commands.empty()) {
        throw Error(package.label() + " has no commands: its package.json has no \"bin\". Check the name; a library " +
                    "belongs in your project's own dependencies.");
    }
    return commands;
}

class Installer {
public:
    Installer(const InstallJob& job, const std::filesystem::path& file)
        : job(job), commands(checkedCommands(job.package)), tree(job.package, job.platform, job.registry, job.options),
          packer(job.installation, file, job.options) {}

    void run() {
        const auto first = tree.resolveBuilds();
        const auto& root = first.front();
        pack(first);

        bool usesOwnFiles = false;
        bool hasCommand = false;
        for (const auto& [command, path] : commands) {
            auto file = programInBuilds(command, std::span(first).subspan(1));
            if (!file) {
                file = packer.fileAt(root.path + path);
                usesOwnFiles |= file.has_value();
            }
            if (file) addCommand(command, *file);
            hasCommand |= file.has_value();
        }
        if (!hasCommand) {
            throw Error(job.package.label() + " lacks the file of its command " + excerpt(commands.begin()->first) +
                        ". If an install script makes that file, install the tool inside the sandbox.");
        }
        pack(tree.resolveRest(usesOwnFiles));
        packer.finish();

        job.events.publish(LayerEvent{std::string(LayerEvent::toolPrefix) + job.name, received, received, true});
        if (usesOwnFiles && job.package.hasInstallScript) {
            job.events.publish(NoticeEvent{.text = job.package.label() + " has an install script, which airlock does " +
                                                   "not run. If the tool fails, install it inside the sandbox."});
        }
    }

private:
    /// Downloads run ahead of the packing, which takes one package at a time.
    void pack(const std::vector<PlacedPackage>& packages) {
        std::deque<PackageDownload> downloads;
        size_t started = 0;
        for (const auto& placed : packages) {
            while (started < packages.size() && downloads.size() < ToolLimits::parallelRequests)
                downloads.emplace_back(job.registry, packages[started++].package, job.options);
            // If the path exists already, the parent package bundles this package.
            if (!packer.contains(placed.path)) packFirst(placed, downloads);
            downloads.pop_front();
        }
    }

    void packFirst(const PlacedPackage& placed, std::deque<PackageDownload>& downloads) {
        const uint64_t before = received;
        const std::function<std::string()> read = [&] {
            auto piece = downloads.front().read();
            received += piece.size();
            if (nextReport.hasExpired()) {
                uint64_t total = before;
                for (const auto& download : downloads) total += download.size();
                job.events.publish(
                    LayerEvent{std::string(LayerEvent::toolPrefix) + job.name, received, std::max(total, received)});
                nextReport.setRemainingTime(installProgressInterval);
            }
            return piece;
        };
        const auto verify = [&] {
            while (!read().empty()) continue;
        };
        try {
            packer.addPackage(placed.package, placed.path, read);
            verify();
        } catch (const MissingPackage&) {
            if (!placed.isOptional || received > before) throw;
        } catch (const BadLayer& reason) {
            verify(); // corruption in transit is more likely, and needs a different fix
            refusePackage(placed.package, std::string("is refused: ") + reason.what());
        } catch (const BadPackage& reason) {
            refusePackage(placed.package, reason.what());
        }
    }

    /// Prefers a native program to a script, and a shallow path to a deep one.
    std::optional<PackedFile> programInBuilds(const std::string& command, std::span<const PlacedPackage> builds) const {
        std::vector<PackedFile> files;
        for (const auto& build : builds) {
            std::ranges::move(packer.filesNamed(build.path, command), std::back_inserter(files));
            const auto declared = build.package.commands.find(command);
            const auto path = declared == build.package.commands.end() ? std::nullopt : pathWithin(declared->second);
            if (auto file = path ? packer.fileAt(build.path + *path) : std::nullopt) files.push_back(std::move(*file));
        }
        std::erase_if(files, [](const PackedFile& file) { return file.program.kind == Program::Kind::Other; });
        if (files.empty()) return std::nullopt;
        return std::ranges::min(files, {}, [&](const PackedFile& file) {
            const auto& program = file.program;
            const bool isForOtherLibc =
                !program.interpreter.empty() && program.usesMusl() != (job.platform.libc == Libc::Musl);
            const bool isNative = program.kind == Program::Kind::Native;
            return std::tuple(!isNative, isNative && isForOtherLibc, std::ranges::count(file.path, '/'));
        });
    }

    void addCommand(const std::string& command, const PackedFile& file) {
        try {
            const auto script = launcherFor(command, file, job.package, job.platform);
            script ? packer.addScript("/bin/" + command, *script) : packer.addSymlink("/bin/" + command, file.path);
        } catch (const BadPackage& reason) {
            refusePackage(job.package, reason.what());
        }
    }

    const InstallJob& job;
    const std::map<std::string, std::string> commands;
    DependencyTree tree;
    ToolPacker packer;
    uint64_t received = 0;
    QDeadlineTimer nextReport;
};

} // namespace

void installTool(const InstallJob& job, const std::filesystem::path& file) {
    Installer(job, file).run();
}

} // namespace airlock
