// Why the sandbox could not run, and the buttons that fix it.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property FailurePage failure

    widest: 680
    centred: true
    spacing: 12

    RowLayout {
        spacing: 10

        Rectangle {
            implicitWidth: 24
            implicitHeight: 24
            radius: 12
            color: Theme.tones.bad

            Plain {
                anchors.centerIn: parent
                text: "!"
                color: Theme.window
                weight: Font.Bold
                Accessible.name: "Error"
            }
        }
        Heading {
            objectName: "failureTitle"
            Layout.fillWidth: true
            text: page.failure.title
            tone: "bad"
            wrapMode: Text.Wrap
            font.pixelSize: 20
        }
    }
    Paragraph {
        objectName: "failureMessage"
        text: page.failure.message
        tone: ""
    }
    Flow {
        Layout.fillWidth: true
        spacing: Theme.gap

        Repeater {
            model: page.failure.fixes

            AppButton {
                required property string key
                required property string title
                required property bool isOn

                objectName: "fix " + key
                text: title
                primary: isOn
                focus: isOn
                opacity: page.failure.busy ? 0.45 : 1
                onClicked: page.failure.choose(key)
            }
        }
    }
    AppTextArea {
        objectName: "failureDetails"
        Layout.fillWidth: true
        Layout.maximumHeight: 220
        visible: text !== ""
        label: "Details"
        text: page.failure.details
        readOnly: true
    }
}
