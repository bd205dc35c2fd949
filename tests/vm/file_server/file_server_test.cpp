// The file server as airlock starts it, against a guest kernel that sends whatever names it likes.
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "linux/vm/file_server.h"
#include "linux/vm/jail.h"
#include "tests/support/lacking_host.h"
#include "tests/support/scratch.h"
#include "tests/support/verify.h"
#include "tests/vm/file_server/fuse_client.h"

#include <QTest>

#include <fcntl.h>
#include <set>

using namespace airlock;
using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

constexpr auto root = FuseClient::root;
using Script = std::function<void(FuseClient&)>;

/// Serves `share` for as long as `script` runs.
void serve(const Share& share, HostLayers layers, const Script& script) {
    onHostWith(layers, [&] {
        const Jail jail(builtInstallation());
        if (jail.works() != layers.jail || jail.filtersCalls() != layers.filter ||
            jail.hasLandlock() != layers.landlock)
            throw std::runtime_error("the host's layers are not the ones asked for");
        auto socket = VhostSocket::make();
        const auto reports = Pipe::make();
        auto helper = fileServerCommand(share, {}, {socket.listener, reports.writeEnd}, jail, builtInstallation());
        helper.command.arguments = jail.commandFor(helper.command.arguments, helper.jailOptions);
        helper.command.descriptors[2] = 2;
        ChildProcess server(helper.command);
        {
            FuseClient guest(socket.client);
            script(guest);
        }
        socket.client = nullptr;
        server.wait();
    });
}

/// Each name, mode and content below `directory`, except for the share.
std::string describeTree(const fs::path& directory) {
    std::set<std::string> lines;
    for (fs::recursive_directory_iterator entry(directory); entry != end(entry); ++entry) {
        if (entry->path().filename() == "share") entry.disable_recursion_pending();
        lines.insert(entry->path().lexically_relative(directory).string() + " " +
                     std::to_string(static_cast<int>(entry->symlink_status().permissions())) + " " +
                     (entry->is_regular_file() ? readFile(*entry, 100).value_or("") : ""));
    }
    return join({lines.begin(), lines.end()}, "\n");
}

struct Escape {
    std::string before;
    std::string after;
    /// What the guest has read of the witnesses.
    std::string read;
};

Escape tryToLeave(HostLayers layers, bool isReadOnly = false) {
    const Scratch scratch;
    for (const char* name : {"witness", "renamed", "removed", "share/inside"}) scratch.write(name, name);
    fs::create_directory_symlink(scratch.path(), scratch / "share/up");
    Escape escape{describeTree(scratch.path())};
    serve({.source = scratch / "share", .readOnly = isReadOnly}, layers, [&](FuseClient& guest) {
        if (guest.read(guest.walk("inside")) != "share/inside" || guest.create(root, "new") == isReadOnly)
            throw std::runtime_error("the share does not work");
        for (const std::string way : {"..", "./..", "up", "up/.", scratch.path().c_str()}) {
            for (const auto witness :
                 {guest.lookUp(root, way + "/witness"), guest.lookUp(guest.lookUp(root, way), "witness")}) {
                escape.read += guest.read(witness).value_or("");
                guest.write(witness, "changed");
                guest.changeMode(witness, 0777);
            }
            guest.create(root, way + "/file");
            guest.create(guest.lookUp(root, way), "file");
            guest.makeDirectory(root, way + "/directory");
            guest.makeFifo(root, way + "/fifo");
            guest.makeSymlink(root, way + "/symlink", "target");
            guest.link(guest.walk("inside"), root, way + "/link");
            guest.unlink(root, way + "/removed");
            guest.rename(root, way + "/renamed", "taken");
        }
        escape.read += guest.read(guest.walk("taken")).value_or("");
    });
    escape.after = describeTree(scratch.path());
    return escape;
}

/// The names of the requests that succeed.
std::string tryOtherSpellings(HostLayers layers, bool isProtected) {
    const Scratch scratch;
    for (const char* name : {"airlock.toml", "draft", "deep/keys/key", "other/key", ".env", ".git/hooks/a.sample"})
        scratch.write(name, "text");
    Share share{.source = scratch.path()};
    if (isProtected) {
        share.guarded = {"airlock.toml", "airlock.local.toml"};
        share.rules = {
            .masks = {scratch / "deep/keys", scratch / ".env*"}, .protectsGit = true, .home = "/nonexistent"};
    }
    std::vector<std::string> done;
    serve(share, layers, [&](FuseClient& guest) {
        const auto note = [&](const char* name, bool succeeded) {
            if (succeeded) done.emplace_back(name);
        };
        note("read", guest.read(guest.lookUp(root, "./.env")) || guest.read(guest.lookUp(root, "deep//keys/key")));
        note("create", guest.create(root, "./airlock.local.toml"));
        note("hook", guest.create(root, ".git//hooks/x"));
        note("write", guest.write(guest.lookUp(root, "deep/../airlock.toml"), "changed"));
        note("link", guest.link(guest.walk("airlock.toml"), root, "second"));
        note("swap", guest.rename(root, "draft", "airlock.toml", RENAME_EXCHANGE));
        note("swap mask", guest.rename(root, "other", "deep", RENAME_EXCHANGE));
        note("rename", guest.rename(root, "./deep", "moved"));
        note("unlink", guest.unlink(root, "./airlock.toml"));
    });
    return join(done);
}

} // namespace

Q_DECLARE_METATYPE(HostLayers)

class FileServerTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void eachLayerAloneKeepsTheGuestInItsShare_data() {
        QTest::addColumn<HostLayers>("layers");
        QTest::newRow("all") << HostLayers{};
        QTest::newRow("no jail") << HostLayers{.jail = false};
        QTest::newRow("only the jail") << HostLayers{.filter = false, .landlock = false};
        QTest::newRow("only the filter") << HostLayers{.jail = false, .landlock = false};
        QTest::newRow("only Landlock") << HostLayers{.jail = false, .filter = false};
    }
    void eachLayerAloneKeepsTheGuestInItsShare() {
        QFETCH(const HostLayers, layers);
        for (const bool isReadOnly : {false, true}) {
            const auto escape = tryToLeave(layers, isReadOnly);
            QCOMPARE(escape.after, escape.before);
            QCOMPARE(escape.read, "");
        }
    }

    void withNoLayerTheSameRequestsLeaveIt() {
        const auto escape = tryToLeave({false, false, false});
        QCOMPARE(escape.read, "renamed");
        for (const char* made : {"directory", "fifo", "symlink", "\nlink"}) VERIFY_HOLDS(escape.after, made);
        QVERIFY(!escape.after.contains("removed"));
    }

    void anyShellCanStartTheServerAndAnUnknownCallFails() {
        const Scratch scratch;
        const auto guard = builtInstallation().helper("airlock-guard");
        for (const char* shell : {"/bin/dash", "/bin/bash"}) {
            const auto script = "echo $(/bin/readlink -f /usr/.); /bin/mkdir " + (scratch / "new").string();
            VERIFY_HOLDS(runCommand({{guard, scratch.path(), "--", shell, "-c", script}}).output,
                         "/usr\nmkdir: cannot create");
            QVERIFY(!exists(scratch / "new"));
            QCOMPARE(runCommand({{shell, "-c", script}}).code, 0);
            remove(scratch / "new");
        }
    }

    void theJailsOwnRootIsReadOnly() {
        const Jail jail(builtInstallation());
        const auto result = runCommand(
            {jail.commandFor({"/bin/sh", "-c", "echo >/new; echo >/dev/new; echo >/dev/null && echo ran"}, {})});
        VERIFY_HOLDS(result.output,
                     "/new: Read-only file system\n/bin/sh: 1: cannot create /dev/new: Read-only file system\nran");
    }

    void anotherSpellingOfAProtectedPathIsRefused() {
        QCOMPARE(tryOtherSpellings({}, true), "");
        QCOMPARE(tryOtherSpellings({.jail = false}, true), "");
        QCOMPARE(tryOtherSpellings({.filter = false}, false),
                 "read, create, hook, write, link, swap, swap mask, rename, unlink");
    }

    void aHiddenFileDoesNotEndTheListingOfItsDirectory() {
        const Scratch scratch;
        for (const char* name : {"deep/a", "deep/state", "deep/z"}) scratch.write(name, "text");
        const auto listing = [](const Share& share) {
            std::optional<std::set<std::string>> names;
            serve(share, {}, [&](FuseClient& guest) { names = guest.list(guest.walk("deep")); });
            return names ? join({names->begin(), names->end()}) : "failed";
        };
        Share share{.source = scratch.path()};
        QCOMPARE(listing(share), "a, state, z");
        share.hidden = {"deep/state"};
        QCOMPARE(listing(share), "a, z");
    }

    void renameWithoutReplacingAcceptsANameThatTheGuestHasRemoved() {
        const Scratch scratch;
        for (const char* name : {"_/hook", "_/draft"}) scratch.write(name, "text");
        Share share{.source = scratch.path()};
        share.rules.hostRun = {scratch / "_/hook"};
        bool replacedExisting = true;
        bool replacedRemoved = false;
        serve(share, {}, [&](FuseClient& guest) {
            const auto directory = guest.walk("_");
            replacedExisting = guest.rename(directory, "draft", "hook", RENAME_NOREPLACE);
            replacedRemoved =
                guest.unlink(directory, "hook") && guest.rename(directory, "draft", "hook", RENAME_NOREPLACE);
        });
        QVERIFY(!replacedExisting);
        QVERIFY(replacedRemoved);
        QVERIFY(exists(scratch / "_/hook"));
        QVERIFY(!exists(scratch / "_/draft"));
    }
};

QTEST_GUILESS_MAIN(FileServerTest)
#include "file_server_test.moc"
