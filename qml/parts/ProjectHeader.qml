// A project's name and state, its controls, and the tabs of its pages.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: header

    required property Project project
    required property Preferences preferences
    readonly property bool isRunning: project.phase === Project.Running
    readonly property bool isNew: project.phase === Project.New

    signal navigated

    function takeFocus(): void {
        tabs.itemAt(project.page)?.forceActiveFocus();
    }

    spacing: 0

    RowLayout {
        Layout.margins: Theme.margin
        Layout.topMargin: 12
        Layout.bottomMargin: header.isNew ? 12 : 2
        Layout.minimumHeight: 30
        spacing: Theme.gap

        Heading {
            Layout.maximumWidth: header.width * 0.25
            Layout.rightMargin: 4
            text: header.project.name
            font.pixelSize: 18
        }
        Dot {
            tone: header.project.tone
        }
        Plain {
            objectName: "phase"
            text: header.project.phaseTitle
            tone: "muted"
        }
        Code {
            Layout.leftMargin: Theme.gap
            text: header.isNew ? "" : header.project.image
            elide: Text.ElideMiddle
        }
        AppButton {
            objectName: "agents"
            visible: header.isRunning
            text: header.project.launch.title
            hasMenu: true
            quiet: true
            Accessible.name: "Agent: " + text
            onClicked: header.project.showAgents(below())
        }
        AppButton {
            objectName: "modes"
            visible: !header.isNew && (header.isRunning || header.project.configError === "")
            text: header.project.modeTitle
            hasMenu: header.isRunning
            quiet: true
            Accessible.name: "Policy: " + text
            onClicked: header.project.showModes(below())
        }
        AppButton {
            objectName: "stop"
            visible: header.isRunning
            text: "Stop"
            onClicked: {
                header.project.requestStop();
                header.navigated();
            }
        }
        AppButton {
            visible: header.project.phase === Project.Stopped && header.project.page !== Project.Terminal
            text: "Start"
            primary: true
            onClicked: {
                header.project.start();
                header.navigated();
            }
        }
    }
    RowLayout {
        Layout.leftMargin: Theme.margin - 12
        Layout.rightMargin: Theme.gap
        visible: !header.isNew
        spacing: 0

        Repeater {
            id: tabs

            model: ["Terminal", "Changes", "Network", "Policy", "Sandbox"]

            Tab {
                required property int index
                required property string modelData

                objectName: "tab " + modelData
                text: modelData
                isOn: header.project.page === index
                onClicked: {
                    header.project.page = index;
                    header.navigated();
                }
            }
        }
        Item {
            Layout.fillWidth: true
        }
        AppButton {
            objectName: "newTask"
            visible: header.project.task === ""
            text: "New task"
            quiet: true
            onClicked: header.project.newTask()
        }
        AppButton {
            objectName: "review"
            visible: header.project.task !== "" && header.project.page !== Project.Changes
            text: "Review"
            quiet: true
            onClicked: {
                header.project.page = Project.Changes;
                header.navigated();
            }
        }
        AppButton {
            objectName: "applyTask"
            visible: header.project.task !== ""
            text: "Apply"
            quiet: true
            onClicked: header.project.applyTask()
        }
        AppButton {
            objectName: "discardTask"
            visible: header.project.task !== ""
            text: "Discard"
            quiet: true
            dangerous: true
            onClicked: header.project.discardTask()
        }
        AppButton {
            objectName: "togglePanel"
            visible: header.isRunning && header.project.page === Project.Terminal
            text: header.preferences.showsPanel ? "»" : "«"
            quiet: true
            Accessible.name: header.preferences.showsPanel ? "Hide the side panel" : "Show the side panel"
            onClicked: header.preferences.showsPanel = !header.preferences.showsPanel
        }
    }
    Rule {
        Layout.fillWidth: true
    }
}
