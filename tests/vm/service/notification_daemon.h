// dunst on a private bus.
#pragma once

#include "engine/base/files.h"
#include "tests/support/project.h"
#include "tests/support/service.h"

#include <QByteArray>

#include <fcntl.h>

namespace airlock::test {

class NotificationDaemon {
public:
    /// The project gets the bus. There must be an XServer.
    explicit NotificationDaemon(Project& project) : project(project) {
        const auto address = "unix:path=" + (project.scratch / "bus").string();
        const auto config = project.scratch.write(
            "bus.conf",
            "<busconfig><type>session</type><listen>" + address + "</listen><policy context='default'>" +
                "<allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/></policy></busconfig>");
        bus.emplace(commandFor({"dbus-daemon", "--nofork", "--config-file", config}, project.environment));
        eventually([&] { return exists(project.scratch / "bus"); });
        project.environment.variables["DBUS_SESSION_BUS_ADDRESS"] = address;

        auto environment = project.environment;
        environment.variables["DISPLAY"] = Environment::ofThisProcess().get("DISPLAY").value_or("");
        auto command = commandFor(
            {"stdbuf", "-oL", "dunst", "-print", "-config",
             project.scratch.write("dunstrc", "[global]\ndmenu = sh " + (project.scratch / "menu").string() + "\n")},
            environment);
        const auto log = openFile(project.scratch / "shown", O_WRONLY | O_CREAT);
        command.descriptors[1] = log.get();
        daemon.emplace(command);
        const bool isUp = eventually([&] {
            return runTool({"dbus-send", "--print-reply", "--dest=org.freedesktop.DBus", "/",
                            "org.freedesktop.DBus.ListNames"},
                           environment)
                .contains("org.freedesktop.Notifications");
        });
        if (!isUp) throw std::runtime_error("dunst did not start");
    }

    /// Picks an action of the notification that is shown, in dunst's menu.
    void choose(const std::string& action) const {
        project.scratch.write("menu", "grep '^#" + action + " '\n");
        runTool({"dunstctl", "context"}, project.environment);
    }

    std::string shown() const { return project.scratch.read("shown"); }
    qsizetype count() const { return QByteArray::fromStdString(shown()).count("summary:"); }

private:
    const Project& project;
    std::optional<ChildProcess> bus;
    std::optional<ChildProcess> daemon;
};

} // namespace airlock::test
