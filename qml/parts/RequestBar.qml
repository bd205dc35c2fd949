// Asks whether the sandbox may use a desktop feature. It never takes the focus by itself.
import QtQuick
import QtQuick.Layouts

FocusScope {
    id: bar

    required property BridgePage bridge
    readonly property bool isArmed: bridge?.armed ?? false

    // The bar no longer needs the focus.
    signal finished

    // The focus starts here, one Tab before the first answer button.
    function takeFocus(): void {
        start.forceActiveFocus();
    }

    objectName: "requestBar"
    visible: bridge?.asking ?? false
    implicitHeight: content.implicitHeight + 24
    Accessible.role: Accessible.AlertMessage
    Accessible.name: question.text
    Keys.onEscapePressed: finished()
    // Otherwise a repeated key would answer the next request too.
    onIsArmedChanged: {
        if (!isArmed && activeFocus)
            takeFocus();
    }
    onVisibleChanged: {
        if (!visible && activeFocus)
            finished();
    }

    Strip {
        anchors.fill: parent
        tone: "warn"
    }
    ColumnLayout {
        id: content

        x: Theme.margin
        y: 12
        width: bar.width - 2 * x
        spacing: 6

        Paragraph {
            id: question

            objectName: "requestQuestion"
            text: bar.bridge?.question ?? ""
            tone: ""
            weight: Font.DemiBold
        }
        Scroller {
            Layout.fillWidth: true
            Layout.maximumHeight: 220
            inset: 0
            widest: width

            Code {
                objectName: "requestDetail"
                text: bar.bridge?.detail ?? ""
                wrapMode: Text.WrapAnywhere
                elide: Text.ElideNone
            }
        }
        Item {
            id: start
        }
        // At the right, so that the buttons of the bar above never slide into their place.
        RowLayout {
            opacity: bar.isArmed ? 1 : 0.45
            spacing: 6

            Plain {
                Layout.fillWidth: true
                text: bar.activeFocus ? "Tab chooses, Space answers" : "Ctrl+Shift+A"
                tone: "muted"
                font.pixelSize: 12
            }
            AppButton {
                objectName: "denyRequest"
                text: "Deny"
                onClicked: bar.bridge.answer(false)
            }
            AppButton {
                objectName: "allowRequest"
                text: "Allow"
                primary: true
                onClicked: bar.bridge.answer(true)
            }
        }
    }
}
