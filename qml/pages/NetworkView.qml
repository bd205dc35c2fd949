pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

FocusScope {
    id: page

    required property Project project
    readonly property TrafficPage traffic: project.traffic

    Component.onCompleted: table.forceActiveFocus()

    ColumnLayout {
        anchors.fill: parent
        spacing: 0

        RowLayout {
            Layout.margins: 12
            Layout.leftMargin: Theme.margin
            Layout.rightMargin: Theme.margin
            spacing: 6

            Repeater {
                model: ["Requests", "Connections", "Inbox"]

                Chip {
                    required property int index
                    required property string modelData

                    objectName: "list " + modelData
                    text: index === TrafficPage.Inbox && page.traffic.blocked > 0 ? modelData + "  " + page.traffic.blocked : modelData
                    isOn: page.traffic.list === index
                    onClicked: page.traffic.list = index
                }
            }
            AppTextField {
                objectName: "filter"
                Layout.fillWidth: true
                Layout.leftMargin: 6
                label: "Filter"
                placeholderText: "Filter by host, path or process"
                text: page.traffic.filter
                onTextEdited: page.traffic.filter = text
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
                            color: page.traffic.selected === row.index ? Qt.alpha(Theme.accent, 0.16) : "transparent"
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
                    }

                    Plain {
                        anchors.centerIn: parent
                        visible: page.traffic.count === 0
                        tone: "muted"
                        text: page.traffic.filter !== "" ? "Nothing matches the filter." : page.traffic.list === TrafficPage.Inbox ? "Hosts that no rule covers wait here for your answer." : page.project.phase === Project.Running ? "Traffic shows here as soon as the sandbox makes any." : "Start the sandbox to see its traffic."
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
                        text: "Block"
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
    }
}
