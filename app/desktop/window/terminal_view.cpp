#include "app/desktop/window/terminal_view.h"

#include "app/desktop/look/theme.h"
#include "app/desktop/models/keys.h"
#include "app/desktop/window/find_bar.h"
#include "app/desktop/window/terminal_paste.h"
#include "app/desktop/window/terminal_text.h"

#include "app/desktop/window/strike_through.h"
#include <QApplication>
#include <QBuffer>
#include <QClipboard>
#include <QDesktopServices>
#include <QFile>
#include <QKeyEvent>
#include <QMenu>
#include <QMimeData>
#include <QPointer>
#include <QScrollBar>
#include <QUrl>

namespace airlock {
namespace {

constexpr int terminalMargin = 8;
/// Debounces resizes, since dragging the window's edge produces many.
constexpr std::chrono::milliseconds resizePause{80};
/// How long the widget gets to read the end of a redraw before it is painted again.
constexpr std::chrono::milliseconds thawTime{30};
constexpr int shownUrlLength = 90;
/// Back to the main screen, without the mouse or a cursor.
constexpr const char* endedModes = "\x18\x1b[?2026;1049;1000;1002;1003;1004;25l\x1b]8;;\a\x1b[0m";

/// Any other scheme would let the guest start a program on the host.
bool isWebLink(const QUrl& url) {
    return url.isValid() && (url.scheme() == "http" || url.scheme() == "https");
}

Rgb rgbOf(const QColor& colour) {
    return {colour.red(), colour.green(), colour.blue()};
}

} // namespace

TerminalView::TerminalView(int id, const MonitorSettings& settings, const Installation& installation)
    : QTermWidget(0, nullptr), id(id), settings(settings) {
    // QTermWidget appends the name to the system's key table directory, if there is one, so climb out of that.
    const auto keys = QFile::decodeName((installation.dataDirectory() / "airlock").c_str());
    setKeyBindings(availableKeyBindings().contains("linux") ? QString("../").repeated(8) + keys.mid(1) : keys);
    setScrollBarPosition(ScrollBarRight);
    setMargin(terminalMargin);
    setTerminalSizeHint(false);
    setFlowControlEnabled(false);
    setBidiEnabled(false);
    setAutoClose(false);
    setMotionAfterPasting(2); // to the end
    startTerminalTeletype();
    display()->installEventFilter(this);
    display()->setAccessibleName("Terminal");
    display()->setAcceptDrops(false); // the window handles drops, since a folder opens a project
    resizing.setSingleShot(true);
    resizing.callOnTimeout(this, &TerminalView::followSize);
    thawing.setSingleShot(true);
    thawing.callOnTimeout(this, [this] { display()->setUpdatesEnabled(true); });

    connect(this, &QTermWidget::sendData, this,
            [this](const char* bytes, int size) { send({bytes, static_cast<size_t>(size)}); });
    connect(this, &QTermWidget::urlActivated, this, [](const QUrl& url, bool fromMenu) {
        if (isWebLink(url) && (fromMenu || QApplication::keyboardModifiers().testFlag(Qt::ControlModifier)))
            QDesktopServices::openUrl(url);
    });
}

TerminalView::~TerminalView() {
    disconnect(this); // the base may still report a loss of focus
    display()->removeEventFilter(this);
}

void TerminalView::startFeed() {
    reported = sizeInCells();
    isCut = false;
    feed = std::make_unique<TerminalFeed>(getPtySlaveFd(), reported, historySize(), nullptr);
    feed->translator.theme = colours;
    connect(feed.get(), &TerminalFeed::replied, this, &TerminalView::send);
    connect(feed.get(), &TerminalFeed::copied, this, &TerminalView::offerCopy);
    connect(feed.get(), &TerminalFeed::drained, this, [this] {
        if (!display()->updatesEnabled() && !thawing.isActive()) thawing.start(thawTime);
    });
}

void TerminalView::run(SandboxThread& running, TerminalLaunch::Kind kind, HeldTerminal terminal) {
    startFeed();
    sandbox = &running;
    sandbox->openTerminal({id, kind, std::move(terminal), static_cast<uint16_t>(reported.height()),
                           static_cast<uint16_t>(reported.width()), colours.background < colours.foreground,
                           std::make_shared<kj::AutoCloseFd>(feed->openInput())});
}

void TerminalView::showOutput(std::string_view output) {
    startFeed();
    feed->print(output);
}

void TerminalView::end(const QString& note) {
    sandbox = nullptr;
    if (std::exchange(isEnded, true) || !feed) return;
    feed->finish(endedModes + ("\r\n\x1b[J\x1b[2m" + note + "\x1b[0m").toStdString());
}

void TerminalView::send(std::string bytes) {
    if (sandbox) sandbox->type(id, std::move(bytes));
}

void TerminalView::followSize() {
    const bool hasChanged = std::exchange(reported, sizeInCells()) != sizeInCells();
    if (!feed || !(std::exchange(isCut, false) || hasChanged)) return;
    display()->setUpdatesEnabled(false); // otherwise the user would see the whole scrollback rush by
    thawing.stop();
    feed->resize(reported);
    if (sandbox) sandbox->resize(id, reported.height(), reported.width());
}

void TerminalView::setLook(const Theme& theme, int fontSize, int scrollback) {
    QFont font(theme.mono);
    font.setStyleHint(QFont::Monospace);
    font.setPixelSize(fontSize);
    setColorScheme(theme.dark ? ":/terminal/airlock-dark.colorscheme" : ":/terminal/airlock-light.colorscheme");
    setTerminalFont(font);
    if (scrollback != historySize()) setHistorySize(scrollback);
    colours = {rgbOf(theme.text), rgbOf(theme.surface)};
    if (!feed) return;
    feed->translator.theme = colours;
    feed->reflow.setScrollback(scrollback);
    resizing.start(resizePause);
}

void TerminalView::copy() {
    if (const auto text = selectedText(true); !text.isEmpty()) QApplication::clipboard()->setText(text);
}

void TerminalView::offerCopy(const QByteArray& text) {
    if (!sandbox || text.isEmpty()) return;
    if (std::exchange(isCopying, true)) return void(nextCopy = text);
    sandbox->admitCopy(text.size(), [self = QPointer(this), text](bool isAdmitted) {
        if (isAdmitted) QApplication::clipboard()->setText(QString::fromUtf8(text));
        if (!self) return;
        self->isCopying = false;
        self->offerCopy(std::exchange(self->nextCopy, {}));
    });
}

void TerminalView::paste() {
    const auto* data = QApplication::clipboard()->mimeData();
    if (data) holdsFiles(*data) ? pasteFiles(*data) : pasteText(data->text());
}

void TerminalView::pasteFiles(const QMimeData& data) {
    if (!sandbox) return;
    sandbox->giveFiles(filesIn(data), [self = QPointer(this)](const std::string& paths) {
        if (self) self->pasteText(QString::fromStdString(paths));
    });
}

void TerminalView::pasteText(QString text) {
    // An ESC in the text could end the bracketed paste early, and the rest would run as if it were typed.
    auto pasted = text.remove('\x1b').replace("\r\n", "\r").replace('\n', '\r');
    if (pasted.isEmpty()) return;
    bracketText(pasted);
    scrollToEnd();
    send(pasted.toStdString());
}

void TerminalView::find() {
    if (!findBar) findBar = new FindBar(*this);
    findBar->open();
}

QString TerminalView::text() {
    QBuffer buffer;
    buffer.open(QIODevice::WriteOnly);
    saveHistory(&buffer);
    return QString::fromUtf8(buffer.data());
}

QRect TerminalView::cursorRectangle() const {
    return display()->inputMethodQuery(Qt::ImCursorRectangle).toRect();
}

void TerminalView::highlight(QPoint first, QPoint last) {
    setSelectionStart(first.y(), first.x());
    setSelectionEnd(first.y(), last.y() == first.y() ? last.x() : screenColumnsCount() - 1);
    display()->findChild<QScrollBar*>()->setValue(first.y() - screenLinesCount() / 2);
    repaintCells();
}

void TerminalView::repaintCells() {
    // The widget does not draw a changed selection until it receives more output.
    if (feed) feed->nudge();
}

/// The widget does not store hyperlinks, so they are found by their text. Several links may have the same text.
QList<QUrl> TerminalView::linksAt(QPoint at) {
    const auto size = cursorRectangle().size();
    if (!feed || feed->translator.links().empty() || size.isEmpty()) return {};
    const std::pair cell((at.y() - terminalMargin) / size.height() + display()->findChild<QScrollBar*>()->value(),
                         (at.x() - terminalMargin) / size.width());
    const auto placeOf = [](QPoint point) { return std::pair(point.y(), point.x()); };
    QList<QUrl> urls;
    for (const auto& line : readLines(*this, cell.first - 3, cell.first + 3)) {
        for (const auto& link : feed->translator.links()) {
            const auto text = QString::fromStdString(link.text).trimmed();
            for (qsizetype start = 0; !text.isEmpty() && (start = line.text.indexOf(text, start)) >= 0; ++start) {
                if (cell < placeOf(line.cellOf(start)) || placeOf(line.cellOf(start + text.size() - 1)) < cell)
                    continue;
                if (const QUrl url(QString::fromStdString(link.url)); isWebLink(url) && !urls.contains(url))
                    urls.prepend(url);
            }
        }
    }
    return urls.first(std::min<qsizetype>(urls.size(), 10));
}

void TerminalView::addLinkActions(QMenu& menu, QPoint at) {
    const auto urls = linksAt(at);
    // The text may hide where a link leads, so the user sees that first.
    for (const auto& url : urls) {
        const auto address = url.toString(QUrl::FullyEncoded | QUrl::RemoveUserInfo);
        const auto label = address.size() > shownUrlLength + url.host().size()
                               ? address.left(shownUrlLength + url.host().size()) + "…"
                               : address;
        menu.addAction("Open " + QString(label).replace('&', "&&"), this, [url] { QDesktopServices::openUrl(url); });
    }
    if (!urls.empty())
        menu.addAction("Copy the link", this,
                       [url = urls.first()] { QApplication::clipboard()->setText(url.toString(QUrl::FullyEncoded)); });
}

bool TerminalView::handleKey(const QKeyEvent& key) {
    if (settings.actionFor(keyOf(key.key(), key.modifiers())) == KeyAction::SwitchMonitor &&
        !(feed && feed->reflow.isFullScreen())) {
        Q_EMIT networkRequested();
        return true;
    }
    // Agents use Ctrl+V to paste an image, and would look for it on a clipboard that they cannot read.
    if (key.key() == Qt::Key_V && key.modifiers() == Qt::ControlModifier && feed &&
        (isAgent || !feed->reflow.isFullScreen())) {
        const auto* data = QApplication::clipboard()->mimeData();
        if (data && holdsFiles(*data)) {
            pasteFiles(*data);
            return true;
        }
    }
    if (!isEnded || (key.key() != Qt::Key_Tab && key.key() != Qt::Key_Backtab)) return false;
    Q_EMIT leaveRequested();
    return true;
}

void TerminalView::moveEvent(QMoveEvent* event) {
    QTermWidget::moveEvent(event);
    if (findBar) findBar->place();
}

bool TerminalView::eventFilter(QObject* watched, QEvent* event) {
    if (event->type() == QEvent::Paint && feed && feed->translator.hasStruckText()) {
        watched->event(event);
        drawStrikes(*display(), {{terminalMargin, terminalMargin}, cursorRectangle().size()}, sizeInCells());
        return true;
    }
    if (event->type() == QEvent::Resize || event->type() == QEvent::Show) {
        isCut = isCut || sizeInCells() != reported;
        resizing.start(resizePause);
        if (findBar) findBar->place();
    }
    if (event->type() == QEvent::KeyPress && handleKey(*static_cast<QKeyEvent*>(event))) return true;
    if (event->type() == QEvent::Wheel && static_cast<QWheelEvent*>(event)->modifiers() == Qt::ControlModifier) {
        Q_EMIT zoomRequested(static_cast<QWheelEvent*>(event)->angleDelta().y() > 0 ? 1 : -1);
        return true;
    }
    if (const auto* click = event->type() == QEvent::MouseButtonPress ? static_cast<QMouseEvent*>(event) : nullptr;
        click && click->button() == Qt::LeftButton && click->modifiers() == Qt::ControlModifier) {
        auto* menu = new QMenu(this);
        menu->setAttribute(Qt::WA_DeleteOnClose);
        addLinkActions(*menu, click->pos());
        menu->isEmpty() ? menu->deleteLater() : menu->popup(click->globalPosition().toPoint());
        if (!menu->isEmpty()) return true;
    }
    return QTermWidget::eventFilter(watched, event);
}

} // namespace airlock
