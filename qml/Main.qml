pragma ComponentBehavior: Bound

import QtQuick

Rectangle {
    id: window

    required property Workspace workspace
    property ProjectView view

    signal menuRequested(point at)

    // Each project gets a view of its own, so that nothing typed for one is left in another's.
    function showCurrent(): void {
        const before = view;
        view = null;
        if (before) {
            before.visible = false;
            before.destroy();
        }
        if (workspace.current)
            view = projectView.createObject(stage, {
                project: workspace.current
            }) as ProjectView;
    }

    color: Theme.window
    Component.onCompleted: showCurrent()

    Sidebar {
        id: sidebar

        width: window.width < 1050 ? 180 : 210
        height: window.height
        workspace: window.workspace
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
            visible: !window.view
            workspace: window.workspace
        }
    }
    Card {
        objectName: "dropTarget"
        anchors.fill: parent
        anchors.margins: Theme.gap
        visible: window.workspace.dragging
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
        question: window.workspace.question
    }
    Binding {
        readonly property rect room: window.view?.terminalArea ?? Qt.rect(0, 0, 0, 0)

        target: window.workspace
        property: "terminalArea"
        value: window.workspace.dragging || window.workspace.question.open ? Qt.rect(0, 0, 0, 0) : Qt.rect(stage.x + room.x, room.y, room.width, room.height)
    }
    Connections {
        function onCurrentChanged(): void {
            window.showCurrent();
        }

        function onListRequested(): void {
            sidebar.takeFocus();
        }

        target: window.workspace
    }
    Component {
        id: projectView

        ProjectView {
            anchors.fill: parent
        }
    }
}
