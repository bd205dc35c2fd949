import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property ProjectList projectList

    widest: 520
    centred: true

    Image {
        Layout.alignment: Qt.AlignHCenter
        source: "qrc:/icons/airlock.svg"
        sourceSize: Qt.size(72, 72)
    }
    Heading {
        Layout.alignment: Qt.AlignHCenter
        Layout.topMargin: Theme.gap
        text: "Let your agent work. Keep the keys."
        font.pixelSize: 24
    }
    Paragraph {
        text: "Your project runs in a small VM that has no network of its own. You decide where it may go, and your credentials stay on this machine."
        font.pixelSize: 14
        horizontalAlignment: Text.AlignHCenter
    }
    Card {
        Layout.fillWidth: true
        Layout.topMargin: Theme.margin
        implicitHeight: 150
        radius: 12

        ColumnLayout {
            anchors.centerIn: parent
            spacing: 14

            Heading {
                text: "Drop a project folder here"
            }
            AppButton {
                objectName: "browse"
                Layout.alignment: Qt.AlignHCenter
                text: "Open a folder…"
                primary: true
                focus: true
                onClicked: page.projectList.browse()
            }
        }
    }
    Paragraph {
        Layout.topMargin: Theme.gap
        visible: page.projectList.count > 0
        text: "Or pick one of your recent projects on the left."
        horizontalAlignment: Text.AlignHCenter
    }
}
