// A sandbox that is not running: by the person's wish, or after a fault.
import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    readonly property bool hasFailed: project.phase === Project.Failed

    widest: hasFailed || project.evidence !== "" ? 720 : 520
    centred: true
    spacing: 12

    Heading {
        text: !page.hasFailed ? "The sandbox is stopped" : page.project.configFault !== "" ? "The config has a mistake" : "The sandbox could not run"
        font.pixelSize: 20
    }
    Paragraph {
        objectName: "fault"
        text: page.hasFailed ? page.project.fault : "Whatever you installed in it is kept on its disk."
        tone: page.hasFailed ? "" : "muted"
    }
    AppTextArea {
        objectName: "evidence"
        Layout.fillWidth: true
        Layout.maximumHeight: 220
        visible: text !== ""
        label: "Details"
        text: page.project.evidence
        readOnly: true
    }
    RowLayout {
        spacing: Theme.gap

        AppTextField {
            objectName: "command"
            Layout.fillWidth: true
            visible: !page.hasFailed
            label: "Command to run"
            placeholderText: "A command, or the image's own"
            text: page.project.command
            onTextEdited: page.project.command = text
            onAccepted: page.project.start()
        }
        AppButton {
            objectName: "start"
            text: page.hasFailed ? "Retry" : "Start"
            primary: true
            onClicked: page.project.start()
        }
        AppButton {
            objectName: "learn"
            visible: !page.hasFailed && page.project.mayLearn
            text: "Start and learn"
            onClicked: page.project.learn()
        }
    }
    Paragraph {
        visible: !page.hasFailed && page.project.mayLearn && page.project.learnedRules === ""
        text: "Learning lets unknown hosts through for one run, then proposes rules for them."
        font.pixelSize: 12
    }
    ColumnLayout {
        Layout.topMargin: Theme.gap
        visible: page.project.learnedRules !== ""
        spacing: Theme.gap

        Heading {
            text: "These rules cover what that run used"
        }
        AppTextArea {
            objectName: "lesson"
            Layout.fillWidth: true
            Layout.maximumHeight: 200
            label: "Proposed rules"
            text: page.project.learnedRules
            readOnly: true
        }
        RowLayout {
            spacing: Theme.gap

            AppButton {
                objectName: "writeLesson"
                text: "Add them to the config"
                onClicked: page.project.answerLearnedRules(true)
            }
            AppButton {
                text: "Discard"
                quiet: true
                onClicked: page.project.answerLearnedRules(false)
            }
        }
    }
}
