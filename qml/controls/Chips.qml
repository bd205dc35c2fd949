pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Flow {
    id: chips

    required property Rows rows
    // The chip that is on is the page's main control.
    property bool takesFocus

    signal chosen(string key)

    Layout.fillWidth: true
    spacing: 6

    Repeater {
        model: chips.rows

        Chip {
            required property string key
            required property string title
            required property string note
            required isOn

            objectName: "chip " + title
            text: note === "" ? title : title + "  ·  " + note
            focus: chips.takesFocus && isOn
            onClicked: chips.chosen(key)
        }
    }
}
