import QtQuick

Pressable {
    id: button

    property bool primary
    property bool dangerous
    property bool quiet
    property bool hasMenu
    readonly property color fill: !primary ? Theme.raised : dangerous ? Theme.tones.bad : Theme.accent

    implicitWidth: implicitContentWidth + leftPadding + rightPadding
    implicitHeight: 30
    horizontalPadding: 12

    contentItem: Plain {
        text: button.text + (button.hasMenu ? "  ▾" : "")
        color: button.primary ? Theme.overAccent : button.dangerous ? Theme.tones.bad : Theme.text
        weight: Font.Medium
        horizontalAlignment: Text.AlignHCenter
        verticalAlignment: Text.AlignVCenter
        Accessible.ignored: true
    }
    background: Rectangle {
        radius: 6
        color: button.hovered || button.down ? Qt.tint(button.fill, Qt.alpha(Theme.text, button.down ? 0.16 : 0.08)) : button.quiet ? "transparent" : button.fill
        border.width: button.activeFocus ? 2 : button.primary || button.quiet ? 0 : 1
        border.color: !button.activeFocus ? Theme.line : button.primary ? Theme.text : Theme.accent
    }
}
