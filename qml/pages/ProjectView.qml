// One project: its header, its tabs, the page that is shown, the prompt and the status line.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: view

    required property Project project
    readonly property bool isRunning: project.phase === Project.Running
    readonly property bool isNew: project.phase === Project.New
    readonly property bool showsTerminal: isRunning && project.page === Project.Terminal
    // The room that is left for the terminal, in this item.
    readonly property rect terminalArea: showsTerminal && !project.question.open ? Qt.rect(body.x, body.y, body.width - panel.width - 1, body.height) : Qt.rect(0, 0, 0, 0)

    function choosePage(): Component {
        if (project.phase === Project.Loading)
            return null;
        if (isNew)
            return setup;
        if (project.page !== Project.Terminal)
            return [network, policy, sandbox][project.page - Project.Network];
        return isRunning ? null : project.phase === Project.Starting || project.phase === Project.Stopping ? starting : stopped;
    }

    spacing: 0

    RowLayout {
        Layout.margins: Theme.margin
        Layout.topMargin: 12
        Layout.bottomMargin: view.isNew ? 12 : 2
        Layout.minimumHeight: 30
        spacing: Theme.gap

        Heading {
            Layout.maximumWidth: view.width * 0.3
            Layout.rightMargin: 4
            text: view.project.name
            font.pixelSize: 18
        }
        Dot {
            tone: view.project.tone
        }
        Plain {
            objectName: "phase"
            text: view.project.phaseTitle
            tone: "muted"
        }
        Plain {
            Layout.fillWidth: true
            Layout.leftMargin: Theme.gap
            text: view.isNew ? "" : view.project.image
            tone: "muted"
            elide: Text.ElideMiddle
            font.family: Theme.mono
            font.pixelSize: 12
        }
        AppButton {
            objectName: "modes"
            visible: !view.isNew && (view.isRunning || view.project.configFault === "")
            text: view.project.modeTitle
            hasMenu: view.isRunning
            quiet: true
            Accessible.name: "Policy: " + text
            onClicked: view.project.showModes(below())
        }
        AppButton {
            objectName: "stop"
            visible: view.isRunning
            text: "Stop"
            onClicked: view.project.stop()
        }
        AppButton {
            visible: view.project.phase === Project.Stopped && view.project.page !== Project.Terminal
            text: "Start"
            primary: true
            onClicked: view.project.start()
        }
    }
    Row {
        Layout.leftMargin: Theme.margin - 12
        visible: !view.isNew

        Repeater {
            model: ["Terminal", "Network", "Policy", "Sandbox"]

            Tab {
                required property int index
                required property string modelData

                objectName: "tab " + modelData
                text: modelData
                isOn: view.project.page === index
                onClicked: view.project.page = index
            }
        }
    }
    Rule {
        Layout.fillWidth: true
    }
    Rectangle {
        Layout.fillWidth: true
        implicitHeight: Math.max(banner.implicitHeight + 16, 38)
        visible: view.project.banner !== ""
        color: Qt.alpha(Theme.accent, 0.1)

        RowLayout {
            anchors.fill: parent
            anchors.leftMargin: Theme.margin
            anchors.rightMargin: Theme.gap

            Paragraph {
                id: banner

                objectName: "banner"
                text: view.project.banner
                tone: ""
                maximumLineCount: 6
            }
            AppButton {
                objectName: "dismiss"
                text: "Dismiss"
                quiet: true
                onClicked: view.project.dismissBanner()
            }
        }
    }
    Item {
        id: body

        Layout.fillWidth: true
        Layout.fillHeight: true

        Loader {
            anchors.fill: parent
            sourceComponent: view.choosePage()
        }
        Loader {
            id: panel

            anchors.right: parent.right
            width: 200
            height: parent.height
            active: view.showsTerminal

            sourceComponent: SidePanel {
                project: view.project
            }
        }
        Rule {
            anchors.right: panel.left
            height: parent.height
            visible: panel.active
        }
    }
    PromptBar {
        id: prompt

        Layout.fillWidth: true
        prompt: view.project.prompt
    }
    Rule {
        Layout.fillWidth: true
    }
    Plain {
        objectName: "status"
        Layout.fillWidth: true
        Layout.margins: 6
        Layout.leftMargin: Theme.margin
        text: view.project.statusLine
        tone: "muted"
        font.pixelSize: 12
    }
    QuestionSheet {
        question: view.project.question
    }
    EntrySheet {
        form: view.project.policy.form
    }
    Connections {
        function onPromptRequested(): void {
            prompt.takeFocus();
        }

        target: view.project
    }
    Component {
        id: setup

        SetupView {
            setup: view.project.setup
        }
    }
    Component {
        id: starting

        StartingView {
            project: view.project
        }
    }
    Component {
        id: stopped

        StoppedView {
            project: view.project
        }
    }
    Component {
        id: network

        NetworkView {
            project: view.project
        }
    }
    Component {
        id: policy

        PolicyView {
            policy: view.project.policy
            fault: view.project.configFault
            isRunning: view.isRunning
        }
    }
    Component {
        id: sandbox

        SandboxView {
            project: view.project
        }
    }
}
