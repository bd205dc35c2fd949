import QtQuick
import QtQuick.Layouts

Pressable {
    id: tick

    checkable: true
    implicitWidth: implicitContentWidth
    implicitHeight: 24
    Accessible.role: Accessible.CheckBox

    contentItem: RowLayout {
        spacing: Theme.gap

        Rectangle {
            implicitWidth: 16
            implicitHeight: 16
            radius: 4
            color: tick.checked ? Theme.accent : "transparent"
            border.width: tick.activeFocus ? 2 : tick.checked ? 0 : 1
            border.color: tick.activeFocus ? Theme.text : Theme.muted

            Plain {
                anchors.centerIn: parent
                visible: tick.checked
                text: "✓"
                font.pixelSize: 11
                color: Theme.overAccent
            }
        }
        Plain {
            Layout.fillWidth: true
            text: tick.text
        }
    }
}
