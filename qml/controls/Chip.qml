// One of several things that are on or off.
import QtQuick

Pressable {
    id: chip

    property bool isOn
    property bool showsTick: true

    implicitWidth: implicitContentWidth + leftPadding + rightPadding
    implicitHeight: 28
    horizontalPadding: 12
    Accessible.role: Accessible.CheckBox
    Accessible.checked: isOn

    contentItem: Plain {
        text: (chip.isOn && chip.showsTick ? "✓ " : "") + chip.text
        tone: chip.isOn ? "accent" : "muted"
        weight: Font.Medium
        verticalAlignment: Text.AlignVCenter
        Accessible.ignored: true
    }
    background: Rectangle {
        radius: 14
        color: chip.isOn ? Qt.alpha(Theme.accent, 0.14) : chip.hovered ? Theme.raised : "transparent"
        border.width: chip.activeFocus ? 2 : 1
        border.color: chip.activeFocus ? Theme.text : chip.isOn ? Theme.accent : Theme.line
    }
}
