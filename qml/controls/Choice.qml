// A label, and a chip for each value that a setting can have.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

RowLayout {
    id: choice

    required property string label
    required property list<string> titles
    required property list<int> values
    required property int value
    property bool takesFocus

    signal chosen(int value)

    spacing: 6

    Plain {
        Layout.preferredWidth: 170
        text: choice.label
    }
    Repeater {
        model: choice.titles

        Chip {
            required property int index
            required property string modelData

            objectName: "chip " + modelData
            text: modelData
            isOn: choice.values[index] === choice.value
            focus: choice.takesFocus && index === 0
            Accessible.role: Accessible.RadioButton
            Accessible.name: choice.label + ": " + text
            onClicked: choice.chosen(choice.values[index])
        }
    }
}
