// A single-line text field.
import QtQuick
import QtQuick.Controls.Basic

TextField {
    id: field

    required property string label

    implicitHeight: 32
    leftPadding: 10
    color: Theme.text
    placeholderTextColor: Theme.tones.faint
    selectionColor: Theme.accent
    selectedTextColor: Theme.overAccent
    font.pixelSize: 13
    Accessible.name: label

    background: Card {
        radius: 6
        border.color: field.activeFocus ? Theme.accent : Theme.line
    }
}
