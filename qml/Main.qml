pragma ComponentBehavior: Bound

import QtQuick

Rectangle {
    id: window

    required property ProjectList projectList

    signal menuRequested(point at)

    color: Theme.window

    Sidebar {
        id: sidebar

        width: window.width < 1050 ? 180 : 210
        height: window.height
        projectList: window.projectList
        onMenuRequested: at => window.menuRequested(at)

        Rule {
            anchors.right: parent.right
            height: parent.height
        }
    }
    Item {
        id: stage

        x: sidebar.width
        width: window.width - x
        height: window.height

        WelcomeView {
            anchors.fill: parent
            visible: !window.projectList.current
            projectList: window.projectList
        }
        // Each project gets a view of its own, so that nothing typed for one is left in another's.
        Repeater {
            model: window.projectList.current ? [window.projectList.current] : []

            ProjectView {
                id: view

                required property Project modelData
                readonly property bool isCovered: window.projectList.dragging || window.projectList.question.open

                width: stage.width
                height: stage.height
                project: modelData

                Binding {
                    target: window.projectList
                    property: "terminalArea"
                    value: Qt.rect(stage.x + view.terminalArea.x, view.terminalArea.y, view.isCovered ? 0 : view.terminalArea.width, view.terminalArea.height)
                    when: window.projectList.current === view.project
                    restoreMode: Binding.RestoreNone
                }
            }
        }
    }
    Card {
        objectName: "dropTarget"
        anchors.fill: parent
        anchors.margins: Theme.gap
        visible: window.projectList.dragging
        color: Qt.alpha(Theme.window, 0.92)
        border.width: 2
        border.color: Theme.accent

        Heading {
            anchors.centerIn: parent
            text: "Drop the folder to open it"
            tone: "accent"
            font.pixelSize: 22
        }
    }
    QuestionSheet {
        question: window.projectList.question
    }
    Connections {
        function onListRequested(): void {
            sidebar.takeFocus();
        }

        target: window.projectList
    }
}
