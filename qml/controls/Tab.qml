import QtQuick

Pressable {
    id: tab

    required property bool isOn

    implicitWidth: implicitContentWidth + leftPadding + rightPadding
    implicitHeight: 36
    horizontalPadding: 12
    Accessible.role: Accessible.PageTab
    Accessible.selected: isOn

    contentItem: Plain {
        text: tab.text
        tone: tab.isOn || tab.hovered ? "" : "muted"
        weight: Font.Medium
        verticalAlignment: Text.AlignVCenter
        Accessible.ignored: true
    }
    background: Rectangle {
        color: tab.activeFocus ? Qt.alpha(Theme.accent, 0.14) : "transparent"

        Rectangle {
            anchors.bottom: parent.bottom
            width: parent.width
            height: 2
            visible: tab.isOn
            color: Theme.accent
        }
    }
}
