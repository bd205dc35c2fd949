// Keeps the app to one window for each user and display. A second launch hands its folders to the first.
#pragma once

#include <QLocalServer>
#include <QLockFile>

namespace airlock {

struct Environment;

class SingleInstance : public QObject {
    Q_OBJECT

public:
    explicit SingleInstance(const Environment& environment);

    /// True if a running instance has accepted the folders. Otherwise this process becomes the single instance.
    bool handOver(const QStringList& folders);

Q_SIGNALS:
    /// `token` lets the window take the focus on Wayland. It may be empty.
    void launched(const QStringList& folders, const QByteArray& token);

private:
    void take(QLocalSocket* connection);

    const QString path;
    const QByteArray activationToken;
    QLockFile lock{path + ".lock"};
    QLocalServer server;
};

} // namespace airlock
