// desktop_bench PROJECT: measures the window at rest, under PROJECT/flood.sh and while it prints 50 MB.
// With several projects it measures only the rest. It prints one JSON object.
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "tests/desktop/driver.h"

#include <QElapsedTimer>

#include <iostream>

using namespace airlock;
using namespace airlock::test;

namespace {

double residentMegabytes() {
    const auto status = readFile("/proc/self/status", 1 << 20).value();
    return std::stod(status.substr(status.find("VmRSS:") + 6)) / 1024;
}

/// Unlike QTest's waits, it sleeps between events.
void runLoop(std::chrono::milliseconds time) {
    QEventLoop loop;
    QTimer::singleShot(time, &loop, &QEventLoop::quit);
    loop.exec();
}

/// The longest time, in milliseconds, that the GUI thread took to get to a timer before `file` was there.
double longestBlock(const std::filesystem::path& file) {
    QElapsedTimer since;
    qint64 longest = 0;
    QTimer timer;
    timer.setTimerType(Qt::PreciseTimer);
    timer.callOnTimeout([&] { longest = std::max(longest, since.restart()); });
    timer.start(2);
    for (since.start(); !remove(file);) runLoop(std::chrono::milliseconds(200));
    return static_cast<double>(longest);
}

} // namespace

int main(int count, char** arguments) {
    const auto environment = Environment::ofThisProcess();
    test::XServer display;
    display.startWindowManager();
    const QApplication application(count, arguments);
    prepareDesktop(builtInstallation());
    const std::filesystem::path folder = QApplication::arguments().value(1).toStdString();
    Driver app(environment);
    for (const auto& each : QApplication::arguments().mid(1)) app.start(each.toStdString());

    runLoop(std::chrono::seconds(2));
    const auto before = std::clock();
    runLoop(std::chrono::seconds(10));
    const double idle = static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC * 10;
    if (count > 2) {
        std::cout << jsonText({{"idle", idle}, {"memory", residentMegabytes()}});
        return 0;
    }

    QJsonArray flood;
    QJsonArray memory;
    for (int round = 0; round < 3; ++round) {
        app.click("tab Terminal");
        app.shell();
        app.type("sh flood.sh >>rates; touch over\n");
        app.click("tab Network");
        flood.append(longestBlock(folder / "over"));
        memory.append(residentMegabytes());
    }
    app.click("tab Terminal");
    app.shell();
    app.type(
        "yes 'a line of ordinary length, as a build prints them by the thousand' | head -c 50000000; touch over\n");
    const double printing = longestBlock(folder / "over");
    memory.append(residentMegabytes());
    std::cout << jsonText({{"idle", idle}, {"flood", flood}, {"printing", printing}, {"memory", memory}});
}
