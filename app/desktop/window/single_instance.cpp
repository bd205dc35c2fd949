#include "app/desktop/window/single_instance.h"

#include "engine/host/environment.h"

#include <QCryptographicHash>
#include <QDataStream>
#include <QDeadlineTimer>
#include <QDir>
#include <QLocalSocket>
#include <QThread>

namespace airlock {
namespace {

/// How long to wait for another instance that is still starting or is exiting.
constexpr std::chrono::seconds handOverTimeout{10};

/// In a directory that the user owns, so that no other user can pose as the app.
QString socketPath(const Environment& environment) {
    const auto runtime = environment.get("XDG_RUNTIME_DIR").value_or("");
    const QDir folder(runtime.starts_with('/') ? std::filesystem::path(runtime) : environment.cacheDirectory());
    folder.mkpath(".");
    const auto identity = environment.home().string() + "\n" + environment.get("WAYLAND_DISPLAY").value_or("") + "\n" +
                          environment.get("DISPLAY").value_or("");
    return folder.filePath("airlock-gui-" +
                           QCryptographicHash::hash(identity, QCryptographicHash::Sha256).toHex().left(8));
}

} // namespace

SingleInstance::SingleInstance(const Environment& environment)
    : path(socketPath(environment)),
      activationToken(QByteArray::fromStdString(environment.get("XDG_ACTIVATION_TOKEN").value_or(""))) {
    lock.setStaleLockTime(0); // it is stale only once its process has gone
    server.setSocketOptions(QLocalServer::UserAccessOption);
    connect(&server, &QLocalServer::newConnection, this, [this] {
        while (auto* connection = server.nextPendingConnection()) take(connection);
    });
}

bool SingleInstance::handOver(const QStringList& folders) {
    for (const QDeadlineTimer deadline(handOverTimeout); !lock.tryLock(); QThread::msleep(50)) {
        if (deadline.hasExpired() || lock.error() != QLockFile::LockFailedError) return false;
        QLocalSocket socket;
        socket.connectToServer(path);
        if (!socket.waitForConnected(1000)) continue;
        QDataStream out(&socket);
        out << folders << activationToken;
        if (socket.waitForReadyRead(static_cast<int>(deadline.remainingTime()))) return true;
    }
    QLocalServer::removeServer(path);
    if (!server.listen(path)) lock.unlock(); // later launches must not wait for this process
    return false;
}

void SingleInstance::take(QLocalSocket* connection) {
    connect(connection, &QLocalSocket::disconnected, connection, &QObject::deleteLater);
    connect(connection, &QLocalSocket::readyRead, this, [this, connection] {
        QDataStream in(connection);
        QStringList folders;
        QByteArray token;
        in.startTransaction();
        in >> folders >> token;
        if (!in.commitTransaction()) return;
        connection->write("\n");
        Q_EMIT launched(folders, token);
    });
}

} // namespace airlock
