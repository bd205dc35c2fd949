// A sandbox that is not running, and what to start in it.
import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    // True if the page is shown below the output of the last run.
    required property bool isCompact
    readonly property LaunchChoice launch: project.launch

    widest: isCompact ? width : 600
    inset: isCompact ? 14 : Theme.margin
    centred: !isCompact
    spacing: isCompact ? Theme.gap : 12

    Heading {
        visible: !page.isCompact
        text: "The sandbox is stopped"
        font.pixelSize: 20
    }
    Paragraph {
        visible: !page.isCompact
        text: "Everything that you installed in it is kept on its disk."
    }
    Chips {
        rows: page.launch.agents
        onChosen: key => page.launch.agent = key
    }
    RowLayout {
        spacing: Theme.gap

        AppTextField {
            objectName: "command"
            Layout.fillWidth: true
            visible: page.launch.agent === ""
            label: "Command to run"
            placeholderText: "A command to run, or empty for a shell"
            text: page.launch.command
            onTextEdited: page.launch.command = text
            onAccepted: page.project.start()
        }
        AppCheckBox {
            objectName: "asks"
            Layout.fillWidth: true
            visible: page.launch.agent !== ""
            text: "Keep the agent's own permission prompts"
            checked: page.launch.asks
            onToggled: page.launch.asks = checked
        }
        AppButton {
            objectName: "start"
            text: "Start"
            primary: true
            focus: true
            onClicked: page.project.start()
        }
        AppButton {
            objectName: "learn"
            visible: page.project.mayLearn
            text: "Start and learn"
            onClicked: page.project.learn()
        }
    }
    Paragraph {
        visible: !page.isCompact && page.project.mayLearn && page.project.learnedRules === ""
        text: "Learning allows unknown hosts for one run, and then proposes rules for them."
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
            objectName: "learnedRules"
            Layout.fillWidth: true
            Layout.maximumHeight: 200
            label: "Proposed rules"
            text: page.project.learnedRules
            readOnly: true
        }
        RowLayout {
            spacing: Theme.gap

            AppButton {
                objectName: "writeLearnedRules"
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
