// The list of projects, and the app's own pages.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

Rectangle {
    id: sidebar

    required property ProjectList projectList
    readonly property bool collapsed: !projectList.preferences.showsSidebar

    function takeFocus(): void {
        list.positionViewAtBeginning();
        (list.itemAtIndex(0) ?? open).forceActiveFocus(Qt.TabFocusReason);
    }

    function show(page: int): void {
        projectList.page = page;
        projectList.focusReleased();
    }

    color: Theme.sidebar

    ColumnLayout {
        anchors.fill: parent
        anchors.margins: 10
        spacing: 2

        Pressable {
            id: home

            objectName: "home"
            Layout.fillWidth: true
            Layout.bottomMargin: 6
            implicitHeight: 36
            leftPadding: 4
            text: "Welcome"
            onClicked: sidebar.show(ProjectList.Welcome)

            background: Rectangle {
                radius: 6
                color: "transparent"
                border.width: home.activeFocus ? 2 : 0
                border.color: Theme.accent
            }
            contentItem: RowLayout {
                spacing: Theme.gap

                Image {
                    source: "qrc:/icons/airlock.svg"
                    sourceSize: Qt.size(24, 24)
                }
                Heading {
                    Layout.fillWidth: true
                    visible: !sidebar.collapsed
                    text: "airlock"
                    font.pixelSize: 16
                }
            }
        }
        ListView {
            id: list

            Layout.fillWidth: true
            Layout.fillHeight: true
            model: sidebar.projectList
            spacing: 2
            clip: true
            boundsBehavior: Flickable.StopAtBounds
            Accessible.role: Accessible.List
            Accessible.name: "Projects"

            ScrollBar.vertical: Bar {}
            delegate: SidebarButton {
                id: entry

                required property int index
                // Null once it has been removed from the list.
                required property Project project
                readonly property bool isTask: (project?.task ?? "") !== ""

                objectName: (isTask ? "task " : "project ") + text
                width: list.width
                collapsed: sidebar.collapsed
                leftPadding: isTask && !collapsed ? 22 : 6
                glyph: !collapsed ? "●" : (isTask ? Array.from(text)[0]?.toLowerCase() : Array.from(text)[0]?.toUpperCase()) ?? ""
                text: (isTask ? project?.task : project?.name) ?? ""
                status: project?.phaseTitle ?? ""
                tone: project?.tone ?? "muted"
                badge: project?.waiting ?? 0
                isOn: sidebar.projectList.current === project
                onClicked: {
                    sidebar.projectList.current = project;
                    sidebar.projectList.focusReleased();
                }
                onActiveFocusChanged: {
                    if (activeFocus)
                        list.positionViewAtIndex(index, ListView.Contain);
                }
                Keys.onMenuPressed: sidebar.projectList.showProjectMenu(project, below())
                Keys.onDeletePressed: sidebar.projectList.showProjectMenu(project, below())

                TapHandler {
                    acceptedButtons: Qt.RightButton
                    onTapped: sidebar.projectList.showProjectMenu(entry.project, entry.below())
                }
            }
        }
        SidebarButton {
            id: open

            objectName: "open"
            Layout.fillWidth: true
            collapsed: sidebar.collapsed
            glyph: "+"
            text: "Open a folder…"
            onClicked: sidebar.projectList.browse()
        }
        SidebarButton {
            objectName: "approvals"
            Layout.fillWidth: true
            collapsed: sidebar.collapsed
            glyph: "✓"
            text: "Approvals"
            badge: sidebar.projectList.inbox.count
            isOn: sidebar.projectList.page === ProjectList.Approvals
            onClicked: sidebar.show(ProjectList.Approvals)
        }
        SidebarButton {
            objectName: "preferences"
            Layout.fillWidth: true
            collapsed: sidebar.collapsed
            glyph: "≡"
            text: "Preferences"
            isOn: sidebar.projectList.page === ProjectList.AppPreferences
            onClicked: sidebar.show(ProjectList.AppPreferences)
        }
        SidebarButton {
            objectName: "toggleSidebar"
            Layout.fillWidth: true
            collapsed: sidebar.collapsed
            glyph: collapsed ? "»" : "«"
            text: collapsed ? "Expand the sidebar" : "Collapse"
            onClicked: sidebar.projectList.preferences.showsSidebar = collapsed
        }
    }
}
