// The four policy modes, side by side.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

GridLayout {
    id: modes

    required property Rows rows

    signal chosen(string key)

    Layout.fillWidth: true
    columns: 4
    uniformCellWidths: true
    rowSpacing: Theme.gap
    columnSpacing: Theme.gap

    Repeater {
        model: modes.rows

        Pressable {
            id: mode

            required property string key
            required property string title
            required property string body
            required property string note
            required property bool isOn

            objectName: "mode " + key
            Layout.fillWidth: true
            Layout.fillHeight: true
            implicitHeight: implicitContentHeight + 2 * padding
            padding: 10
            text: title
            enabled: note === ""
            Accessible.role: Accessible.RadioButton
            Accessible.checked: isOn
            onClicked: modes.chosen(key)

            background: Card {
                color: mode.isOn ? Qt.alpha(Theme.accent, 0.12) : mode.hovered ? Theme.raised : Theme.surface
                border.width: mode.activeFocus ? 2 : 1
                border.color: mode.activeFocus ? Theme.text : mode.isOn ? Theme.accent : Theme.line
            }
            contentItem: Column {
                spacing: 3

                Plain {
                    width: parent.width
                    text: mode.title
                    tone: mode.isOn ? "accent" : ""
                    weight: Font.DemiBold
                }
                Paragraph {
                    width: parent.width
                    text: mode.note || mode.body
                    font.pixelSize: 12
                }
            }
        }
    }
}
