#include "tests/desktop/input.h"

#include "tests/support/run.h"
#include "tests/support/service.h"

#include <QApplication>
#include <QKeyEvent>
#include <QTest>

namespace airlock::test {
namespace {

/// A key that does nothing, and follows the others.
constexpr const char* lastKey = "Shift_R";
constexpr quint32 lastKeySymbol = 0xffe2;

/// Sends events, and waits for the release of the last key or of a button.
class Delivery : public QObject {
public:
    explicit Delivery(std::vector<std::string> arguments) {
        qApp->installEventFilter(this);
        xdotool(std::move(arguments));
        if (!QTest::qWaitFor([this] { return hasArrived; }, QDeadlineTimer(patience)))
            throw std::runtime_error("the input did not reach a window of this process");
        for (int round = 0; round < 3; ++round)
            QCoreApplication::processEvents(); // what the input has queued, such as a change of focus
    }

    bool eventFilter(QObject*, QEvent* event) override {
        hasArrived = hasArrived || event->type() == QEvent::MouseButtonRelease ||
                     (event->type() == QEvent::KeyRelease &&
                      static_cast<QKeyEvent*>(event)->nativeVirtualKey() == lastKeySymbol);
        return false;
    }

private:
    bool hasArrived = false;
};

} // namespace

std::string xdotool(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), "xdotool");
    return runTool(std::move(arguments), Environment::ofThisProcess());
}

void pressKeys(const std::vector<std::string>& keys) {
    for (const auto& key : keys) const Delivery delivery({"key", "--delay", "2", key, lastKey});
}

void typeText(std::string_view text) {
    for (const auto& line : QByteArray(text).replace('\n', QByteArrayView("\n\0", 2)).split('\0')) {
        const auto plain = line.toStdString().substr(0, line.indexOf('\n'));
        if (!plain.empty()) xdotool({"type", "--delay", "2", "--", plain});
        pressKeys({line.endsWith('\n') ? "Return" : "Shift_L"});
    }
}

void clickAt(QPoint onScreen, Qt::MouseButton button, bool withControl) {
    std::vector<std::string> arguments{
        "mousemove", std::to_string(onScreen.x()),        std::to_string(onScreen.y()), "click", "--delay",
        "1",         button == Qt::LeftButton ? "1" : "3"};
    if (withControl) {
        arguments.insert(arguments.begin(), {"keydown", "ctrl"});
        arguments.insert(arguments.end(), {"keyup", "ctrl"});
    }
    const Delivery delivery(std::move(arguments));
}

} // namespace airlock::test
