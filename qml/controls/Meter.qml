import QtQuick

Rectangle {
    id: meter

    // From 0 to 1.
    required property real share

    implicitHeight: 4
    radius: 2
    color: Theme.line
    Accessible.role: Accessible.ProgressBar
    Accessible.name: Math.round(share * 100) + " %"

    Rectangle {
        width: meter.width * Math.max(0, Math.min(meter.share, 1))
        height: meter.height
        radius: meter.radius
        color: Theme.accent
    }
}
