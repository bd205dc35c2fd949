// The panel beside the terminal: the guest's resource use and its recent requests.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: panel

    required property Project project

    inset: 14
    spacing: 10

    GaugeView {
        title: "CPU"
        gauge: panel.project.resources.cpu
    }
    GridLayout {
        Layout.topMargin: -4
        columns: 8
        rowSpacing: 3
        columnSpacing: 3

        Repeater {
            model: panel.project.resources.cores

            Meter {
                required share

                Layout.fillWidth: true
            }
        }
    }
    GaugeView {
        title: "Memory"
        gauge: panel.project.resources.memory
    }
    GaugeView {
        title: "Network"
        gauge: panel.project.resources.network
    }
    GaugeView {
        title: "Disk"
        gauge: panel.project.resources.disk
    }
    Rule {
        Layout.fillWidth: true
        visible: servers.count > 0
    }
    Plain {
        visible: servers.count > 0
        text: "Servers"
        tone: "muted"
    }
    PortList {
        id: servers

        bridge: panel.project.bridge
        isCompact: true
    }
    Rule {
        Layout.fillWidth: true
    }
    Plain {
        text: panel.project.traffic.recent.count > 0 ? "Recent requests" : "No requests yet"
        tone: "muted"
    }
    Repeater {
        model: panel.project.traffic.recent

        RowLayout {
            id: request

            required property string title
            required property string tone

            Layout.topMargin: -4
            spacing: Theme.gap

            Dot {
                tone: request.tone
            }
            Plain {
                Layout.fillWidth: true
                text: request.title
                elide: Text.ElideLeft
                font.pixelSize: 12
            }
        }
    }
}
