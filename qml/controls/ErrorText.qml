// An error message in a red box. With no text it takes no room.
import QtQuick
import QtQuick.Layouts

Paragraph {
    visible: text !== ""
    padding: 8
    leftPadding: 12
    tone: "bad"
    maximumLineCount: 5
    Layout.minimumHeight: implicitHeight
    Accessible.role: Accessible.AlertMessage

    Card {
        anchors.fill: parent
        z: -1
        radius: 6
        color: Qt.alpha(Theme.tones.bad, 0.08)
        border.color: Qt.alpha(Theme.tones.bad, 0.5)
    }
}
