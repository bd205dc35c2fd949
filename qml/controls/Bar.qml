import QtQuick
import QtQuick.Controls.Basic

ScrollBar {
    id: bar

    visible: size < 1

    contentItem: Rectangle {
        implicitWidth: 6
        radius: 3
        color: bar.pressed || bar.hovered ? Theme.muted : Theme.line
    }
}
