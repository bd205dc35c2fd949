// The list of projects.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Rectangle {
    id: sidebar

    required property ProjectList projectList

    signal menuRequested(point at)

    function takeFocus(): void {
        (list.itemAtIndex(0) ?? open).forceActiveFocus(Qt.TabFocusReason);
    }

    color: Theme.sidebar

    ColumnLayout {
        anchors.fill: parent
        anchors.margins: 10
        spacing: Theme.gap

        Pressable {
            objectName: "home"
            Layout.fillWidth: true
            implicitHeight: 36
            leftPadding: 6
            text: "Welcome"
            onClicked: sidebar.projectList.current = null

            contentItem: RowLayout {
                spacing: Theme.gap

                Image {
                    source: "qrc:/icons/airlock.svg"
                    sourceSize: Qt.size(24, 24)
                }
                Heading {
                    Layout.fillWidth: true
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

            delegate: Pressable {
                id: entry

                required property Project project

                objectName: "project " + project.name
                width: list.width
                height: 34
                horizontalPadding: 10
                text: project.name + ", " + project.phaseTitle
                onClicked: sidebar.projectList.current = project
                Keys.onMenuPressed: sidebar.projectList.showProjectMenu(project, below())
                Keys.onDeletePressed: sidebar.projectList.showProjectMenu(project, below())

                background: Rectangle {
                    radius: 6
                    color: Qt.alpha(Theme.text, sidebar.projectList.current === entry.project ? 0.1 : entry.hovered ? 0.05 : 0)
                    border.width: entry.activeFocus ? 2 : 0
                    border.color: Theme.accent
                }
                contentItem: RowLayout {
                    spacing: 10

                    Dot {
                        tone: entry.project.tone
                    }
                    Plain {
                        Layout.fillWidth: true
                        text: entry.project.name
                    }
                    Plain {
                        visible: entry.project.waiting > 0
                        text: entry.project.waiting
                        tone: "warn"
                        weight: Font.DemiBold
                    }
                }

                TapHandler {
                    acceptedButtons: Qt.RightButton
                    onTapped: sidebar.projectList.showProjectMenu(entry.project, entry.below())
                }
            }
        }
        RowLayout {
            AppButton {
                id: open

                objectName: "open"
                Layout.fillWidth: true
                text: "Open…"
                Accessible.name: "Open a folder"
                onClicked: sidebar.projectList.browse()
            }
            AppButton {
                text: "⋯"
                quiet: true
                Accessible.name: "Menu"
                onClicked: sidebar.menuRequested(below())
            }
        }
    }
}
