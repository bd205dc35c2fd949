pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

Item {
    id: page

    required property Project project
    readonly property TrafficPage traffic: project.traffic

    ColumnLayout {
        anchors.fill: parent
        spacing: 0

        RowLayout {
            Layout.margins: 12
            Layout.leftMargin: Theme.margin
            Layout.rightMargin: Theme.margin
            spacing: 6

            Repeater {
                model: ["Requests", "Connections", "Hosts"]

                Chip {
                    required property int index
                    required property string modelData

                    objectName: "list " + modelData
                    text: modelData
                    showsTick: false
                    Accessible.role: Accessible.PageTab
                    isOn: page.traffic.list === index
                    onClicked: page.traffic.list = index
                }
            }
            AppTextField {
                objectName: "filter"
                Layout.fillWidth: true
                Layout.leftMargin: 6
                label: "Filter"
                placeholderText: "Host, path or process"
                text: page.traffic.filter
                onTextEdited: page.traffic.filter = text
                Keys.onDownPressed: table.forceActiveFocus()
            }
            AppButton {
                objectName: "pause"
                text: page.traffic.paused ? "Resume" : "Pause"
                primary: page.traffic.paused
                onClicked: page.traffic.paused = !page.traffic.paused
            }
            AppButton {
                objectName: "export"
                text: "Export HAR"
                enabled: page.traffic.list === TrafficPage.Requests && page.traffic.count > 0
                onClicked: page.traffic.exportHar()
            }
        }
        Rule {
            Layout.fillWidth: true
        }
        RowLayout {
            spacing: 0

            ColumnLayout {
                spacing: 0

                TrafficRow {
                    Layout.fillWidth: true
                    cells: page.traffic.headings
                    tone: ""
                }
                ListView {
                    id: table

                    objectName: "table"
                    focus: true
                    Layout.fillWidth: true
                    Layout.fillHeight: true
                    model: page.traffic
                    clip: true
                    reuseItems: true
                    cacheBuffer: 0
                    currentIndex: -1
                    activeFocusOnTab: true
                    keyNavigationEnabled: false
                    boundsBehavior: Flickable.StopAtBounds
                    Accessible.role: Accessible.Table
                    Accessible.name: "Traffic"
                    Keys.onMenuPressed: page.traffic.showContextMenu(mapToItem(null, 100, 30))
                    Keys.onPressed: event => {
                        event.accepted = page.project.press(event.key, event.modifiers, mapToItem(null, 100, 30));
                        if (event.accepted && page.traffic.selected >= 0)
                            positionViewAtIndex(page.traffic.selected, ListView.Contain);
                    }

                    ScrollBar.vertical: Bar {}
                    delegate: TrafficRow {
                        id: row

                        required property int index

                        width: table.width
                        Accessible.role: Accessible.Row
                        Accessible.name: cells.join(" ")

                        Rectangle {
                            anchors.fill: parent
                            z: -1
                            color: page.traffic.selected === row.index ? Qt.alpha(Theme.accent, table.activeFocus ? 0.22 : 0.1) : "transparent"
                        }
                        Dot {
                            x: 7
                            anchors.verticalCenter: parent.verticalCenter
                            width: 6
                            height: 6
                            tone: row.tone
                        }
                        TapHandler {
                            onTapped: {
                                table.forceActiveFocus();
                                page.traffic.select(row.index, true);
                            }
                        }
                        TapHandler {
                            acceptedButtons: Qt.RightButton
                            onTapped: point => {
                                table.forceActiveFocus();
                                page.traffic.select(row.index, false);
                                page.traffic.showContextMenu(point.scenePosition);
                            }
                        }
                    }

                    Plain {
                        anchors.centerIn: parent
                        visible: page.traffic.count === 0
                        tone: "muted"
                        text: page.traffic.filter !== "" ? "Nothing matches the filter." : page.project.phase === Project.Running ? "The sandbox has made no requests yet." : "Start the sandbox to see its traffic."
                    }
                }
            }
            Rule {
                Layout.fillHeight: true
                visible: page.traffic.detailed
            }
            ColumnLayout {
                objectName: "details"
                Layout.fillWidth: false
                Layout.preferredWidth: Math.min(page.width * 0.45, 420)
                visible: page.traffic.detailed
                spacing: 0

                RowLayout {
                    Layout.margins: 12
                    Layout.bottomMargin: 0
                    spacing: 6

                    AppButton {
                        objectName: "allowRow"
                        text: "Allow"
                        hasMenu: true
                        enabled: page.traffic.answerable
                        onClicked: page.traffic.showMenu(true, below())
                    }
                    AppButton {
                        objectName: "denyRow"
                        text: "Deny"
                        hasMenu: true
                        enabled: page.traffic.answerable
                        onClicked: page.traffic.showMenu(false, below())
                    }
                    Item {
                        Layout.fillWidth: true
                    }
                    AppButton {
                        text: "Close"
                        quiet: true
                        Accessible.name: "Close the details"
                        onClicked: page.traffic.closeDetails()
                    }
                }
                Scroller {
                    Layout.fillWidth: true
                    Layout.fillHeight: true
                    inset: 14

                    Facts {
                        rows: page.traffic.details
                        labelWidth: 104
                    }
                }
            }
        }
        Rule {
            Layout.fillWidth: true
        }
        AppCheckBox {
            objectName: "capture"
            Layout.fillWidth: true
            Layout.margins: 4
            Layout.leftMargin: Theme.margin
            enabled: page.project.phase === Project.Running
            text: "Capture bodies in this run: the first 32 KB of each, with secrets masked"
            checked: page.traffic.capturing
            onToggled: page.traffic.capturing = checked
        }
    }
}
