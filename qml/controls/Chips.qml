pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Flow {
    id: chips

    required property Rows rows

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
            onClicked: chips.chosen(key)
        }
    }
}
