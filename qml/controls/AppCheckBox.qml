import QtQuick
import QtQuick.Layouts

Pressable {
    id: tick

    // Bind it, and unset `checkable`, for a box that only follows its model.
    property bool isOn: checked
    property int elide: Text.ElideRight

    checkable: true
    implicitWidth: implicitContentWidth
    implicitHeight: 24
    Accessible.role: Accessible.CheckBox
    Accessible.checked: isOn

    contentItem: RowLayout {
        spacing: Theme.gap

        Rectangle {
            implicitWidth: 16
            implicitHeight: 16
            radius: 4
            color: tick.isOn ? Theme.accent : "transparent"
            border.width: tick.activeFocus ? 2 : tick.isOn ? 0 : 1
            border.color: tick.activeFocus ? Theme.text : Theme.muted

            Plain {
                anchors.centerIn: parent
                visible: tick.isOn
                text: "✓"
                font.pixelSize: 11
                color: Theme.overAccent
            }
        }
        Plain {
            Layout.fillWidth: true
            text: tick.text
            elide: tick.elide
            Accessible.ignored: true
        }
    }
}
