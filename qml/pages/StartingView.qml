pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    readonly property bool isStarting: project.phase === Project.Starting

    widest: 460
    centred: true
    spacing: 10

    Heading {
        Layout.fillWidth: true
        Layout.bottomMargin: 4
        text: (page.isStarting ? "Starting " : "Stopping ") + page.project.name
        font.pixelSize: 20
    }
    Paragraph {
        visible: !page.isStarting
        text: "airlock is ending its programs and saving its disk."
    }
    Repeater {
        model: page.isStarting ? page.project.steps : null

        RowLayout {
            id: step

            required property string title
            required property string body
            // Negative for a step. For a layer, the fraction that has been downloaded.
            required property real share
            required property bool isOn

            objectName: "step"
            Layout.leftMargin: share < 0 ? 0 : 18
            spacing: 10

            Dot {
                visible: step.share < 0
                tone: step.isOn ? "good" : "accent"
            }
            Plain {
                Layout.fillWidth: step.share < 0
                text: step.title
                tone: step.isOn || step.share >= 0 ? "muted" : ""
            }
            Meter {
                Layout.fillWidth: true
                visible: step.share >= 0
                share: step.isOn ? 1 : step.share
            }
            Plain {
                objectName: "layer"
                text: step.body
                tone: "muted"
                font.pixelSize: 12
            }
        }
    }
    Repeater {
        model: page.isStarting ? page.project.steps : null

        // The last lines that the current step has printed.
        Plain {
            required property string note
            required property bool isOn

            objectName: "stepOutput"
            Layout.fillWidth: true
            Layout.leftMargin: 18
            visible: !isOn && note !== ""
            text: note
            tone: "muted"
            font.family: Theme.mono
            font.pixelSize: 12
        }
    }
    AppButton {
        objectName: "cancel"
        Layout.topMargin: Theme.gap
        visible: page.isStarting
        text: "Cancel"
        onClicked: page.project.requestStop()
    }
}
