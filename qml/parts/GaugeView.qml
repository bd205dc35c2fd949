import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: view

    required property string title
    required property Gauge gauge

    spacing: 2

    RowLayout {
        Plain {
            Layout.fillWidth: true
            text: view.title
            tone: "muted"
        }
        Plain {
            objectName: "gauge " + view.title
            text: view.gauge.value
            weight: Font.DemiBold
        }
    }
    Sparkline {
        Layout.fillWidth: true
        Layout.preferredHeight: 24
        values: view.gauge.history
        color: Theme.accent
    }
    Plain {
        Layout.fillWidth: true
        text: view.gauge.detail
        tone: "muted"
        font.pixelSize: 11
    }
}
