#include "app/desktop/window/terminal_view.h"

#include "app/desktop/models/keys.h"

#include <QApplication>
#include <QBuffer>
#include <QClipboard>
#include <QDesktopServices>
#include <QFile>
#include <QKeyEvent>
#include <QTimer>
#include <QUrl>

#include <fcntl.h>
#include <termios.h>

namespace airlock {

TerminalView::TerminalView(int id, SandboxThread& sandbox, const MonitorSettings& settings,
                           const Installation& installation, QWidget* parent)
    : QTermWidget(0, parent), id(id), sandbox(sandbox), settings(settings) {
    // The name is put after that of the system's folder of key tables, where there is one.
    const auto keys = QFile::decodeName((installation.dataDirectory() / "airlock").c_str());
    setKeyBindings(availableKeyBindings().contains("linux") ? QString("../").repeated(8) + keys.mid(1) : keys);
    setHistorySize(static_cast<int>(settings.scrollback));
    setScrollBarPosition(ScrollBarRight);
    setMargin(8);
    setTerminalSizeHint(false);
    setFlowControlEnabled(false);
    setBidiEnabled(false);
    setAutoClose(false);
    setMotionAfterPasting(2); // to the end
    startTerminalTeletype();
    display()->installEventFilter(this);
    display()->setAccessibleName("Terminal");
    display()->setAcceptDrops(false); // a dropped folder is for the window

    connect(this, &QTermWidget::sendData, this,
            [this](const char* bytes, int size) { this->sandbox.type(this->id, {bytes, static_cast<size_t>(size)}); });
    connect(this, &QTermWidget::urlActivated, this, [](const QUrl& url, bool fromMenu) {
        // Any other scheme would let the guest start a program on the host.
        const bool isWeb = url.scheme() == "http" || url.scheme() == "https";
        if (isWeb && (fromMenu || QApplication::keyboardModifiers().testFlag(Qt::ControlModifier)))
            QDesktopServices::openUrl(url);
    });
}

void TerminalView::run(std::vector<std::string> command, bool isMain) {
    termios modes{};
    tcgetattr(getPtySlaveFd(), &modes);
    cfmakeraw(&modes); // the guest's own terminal has done all that is to be done to the bytes
    tcsetattr(getPtySlaveFd(), TCSANOW, &modes);
    reported = {screenColumnsCount(), screenLinesCount()};
    sandbox.openTerminal({id, std::move(command), static_cast<uint16_t>(reported.height()),
                          static_cast<uint16_t>(reported.width()), fcntl(getPtySlaveFd(), F_DUPFD_CLOEXEC, 3),
                          isFullScreen, isMain});
}

void TerminalView::reportSize() {
    const QSize size(screenColumnsCount(), screenLinesCount());
    if (reported.isValid() && std::exchange(reported, size) != size) sandbox.resize(id, size.height(), size.width());
}

void TerminalView::setLook(bool dark, const QFont& font) {
    setColorScheme(dark ? ":/terminal/airlock-dark.colorscheme" : ":/terminal/airlock-light.colorscheme");
    setTerminalFont(font);
    reportSize();
}

void TerminalView::paste() {
    // An escape in the text could end the brackets early, and have the rest run as typed.
    auto pasted = QApplication::clipboard()->text().remove('\x1b').replace("\r\n", "\r").replace('\n', '\r');
    if (pasted.isEmpty()) return;
    bracketText(pasted);
    scrollToEnd();
    sandbox.type(id, pasted.toStdString());
}

QString TerminalView::text() {
    QBuffer buffer;
    buffer.open(QIODevice::WriteOnly);
    saveHistory(&buffer);
    return QString::fromUtf8(buffer.data());
}

bool TerminalView::eventFilter(QObject* watched, QEvent* event) {
    if (event->type() == QEvent::Resize || event->type() == QEvent::Show)
        QTimer::singleShot(0, this, &TerminalView::reportSize);
    if (event->type() == QEvent::KeyPress) {
        const auto& key = *static_cast<QKeyEvent*>(event);
        if (settings.actionFor(keyOf(key.key(), key.modifiers())) == KeyAction::SwitchMonitor && !*isFullScreen) {
            Q_EMIT networkRequested();
            return true;
        }
    }
    if (event->type() == QEvent::Wheel && static_cast<QWheelEvent*>(event)->modifiers() == Qt::ControlModifier) {
        Q_EMIT zoomRequested(static_cast<QWheelEvent*>(event)->angleDelta().y() > 0 ? 1 : -1);
        return true;
    }
    return QTermWidget::eventFilter(watched, event);
}

} // namespace airlock
