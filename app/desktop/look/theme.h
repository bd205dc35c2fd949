// The colours and the fonts, for QML and the widgets alike. Light or dark, as the system is.
#pragma once

#include <QColor>
#include <QObject>
#include <QtQmlIntegration>

namespace airlock {

class Theme : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_SINGLETON
    Q_PROPERTY(bool dark MEMBER dark NOTIFY changed)
    Q_PROPERTY(QColor window MEMBER window NOTIFY changed)
    Q_PROPERTY(QColor sidebar MEMBER sidebar NOTIFY changed)
    Q_PROPERTY(QColor surface MEMBER surface NOTIFY changed)
    Q_PROPERTY(QColor raised MEMBER raised NOTIFY changed)
    Q_PROPERTY(QColor line MEMBER line NOTIFY changed)
    Q_PROPERTY(QColor text MEMBER text NOTIFY changed)
    Q_PROPERTY(QColor muted MEMBER muted NOTIFY changed)
    Q_PROPERTY(QColor accent MEMBER accent NOTIFY changed)
    Q_PROPERTY(QColor overAccent MEMBER overAccent NOTIFY changed)
    /// By name: "good", "warn", "bad", "accent", "muted" and "faint".
    Q_PROPERTY(QVariantMap tones MEMBER tones NOTIFY changed)
    Q_PROPERTY(QString mono MEMBER mono CONSTANT)
    Q_PROPERTY(int gap MEMBER gap CONSTANT)
    Q_PROPERTY(int margin MEMBER margin CONSTANT)
    Q_PROPERTY(int radius MEMBER radius CONSTANT)

public:
    Theme();

    /// Unknown follows the system.
    void choose(Qt::ColorScheme scheme);
    Qt::ColorScheme choice() const { return chosen; }

    bool dark = false;
    QColor window, sidebar, surface, raised, line, text, muted, accent, overAccent;
    QVariantMap tones;
    QString mono = "DejaVu Sans Mono";
    int gap = 8;
    int margin = 20;
    int radius = 8;

Q_SIGNALS:
    void changed();

private:
    void apply();

    Qt::ColorScheme chosen = Qt::ColorScheme::Unknown;
};

} // namespace airlock
