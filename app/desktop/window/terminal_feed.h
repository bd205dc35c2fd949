// Brings a program's output to a terminal widget: from a pipe, through the Translator and the Reflow, into the
// widget's pseudo-terminal. It reads only as fast as the widget does.
#pragma once

#include "app/desktop/terminal/reflow.h"
#include "app/desktop/terminal/translator.h"

#include <QSize>
#include <QSocketNotifier>
#include <QTimer>
#include <kj/io.h>

namespace airlock {

class TerminalFeed : public QObject {
    Q_OBJECT

public:
    /// `screen` is the pseudo-terminal's slave, which must outlive it. `size` is in columns and rows.
    TerminalFeed(int screen, QSize size, size_t scrollback, QObject* parent);
    ~TerminalFeed() noexcept override {}

    /// Returns the write end of the pipe for the program's output. Call it only once.
    kj::AutoCloseFd openInput();
    void print(std::string_view output);
    /// Prints this after the last of the pipe's output.
    void finish(std::string lastWords);
    void resize(QSize size);
    /// Sends the widget a NUL byte, which only makes it repaint.
    void nudge() { write({'\0'}); }

    Translator translator;
    Reflow reflow;

Q_SIGNALS:
    /// A response to a terminal query, to be sent to the program.
    void replied(const std::string& bytes);
    /// The program wants this on the clipboard.
    void copied(const QByteArray& text);
    /// All pending output has been written to the widget.
    void drained();

private:
    void readInput();
    void write(const std::string& bytes);
    void writePending();

    const int screen;
    kj::AutoCloseFd input;
    QSocketNotifier readable{QSocketNotifier::Read};
    QSocketNotifier writable;
    QTimer frameTimeout;
    std::string pending;
    size_t written = 0;
    std::string ending;
};

} // namespace airlock
