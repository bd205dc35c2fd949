// The requests that wait in any project, and the answers that are still in force.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property ApprovalInbox inbox
    readonly property bool hasSelection: inbox.selectedCount > 0

    Heading {
        text: "Approvals"
        font.pixelSize: 20
    }
    Paragraph {
        text: page.inbox.requests.count > 0 ? "No rule covers these requests. Select the ones that you want to answer." : "No request is waiting. When a sandbox tries a host that no rule covers, it appears here."
    }
    RowLayout {
        spacing: 6

        AppCheckBox {
            objectName: "selectAll"
            Layout.fillWidth: true
            Layout.leftMargin: 12
            focus: true
            text: page.hasSelection ? page.inbox.selectedCount + " selected" : "Select all"
            checkable: false
            isOn: page.hasSelection
            onClicked: page.inbox.selectAll(!page.hasSelection)
        }
        AppButton {
            objectName: "allowSelected"
            enabled: page.hasSelection
            text: "Allow once"
            primary: true
            onClicked: page.inbox.answerSelected(true)
        }
        AppButton {
            objectName: "allowSelectedMenu"
            enabled: page.hasSelection
            text: "Allow"
            hasMenu: true
            onClicked: page.inbox.showMenuForSelected(true, below())
        }
        AppButton {
            objectName: "denySelected"
            enabled: page.hasSelection
            text: "Deny once"
            onClicked: page.inbox.answerSelected(false)
        }
        AppButton {
            enabled: page.hasSelection
            text: "Deny"
            hasMenu: true
            onClicked: page.inbox.showMenuForSelected(false, below())
        }
    }
    Repeater {
        model: page.inbox.requests

        Card {
            id: request

            required property string key
            required property string title
            required property string body
            required property string note
            required property string tone
            required property bool isOn

            Layout.fillWidth: true
            implicitHeight: lines.implicitHeight + 16

            GridLayout {
                id: lines

                x: 12
                y: 6
                width: request.width - 24
                columns: 2
                rowSpacing: 2

                AppCheckBox {
                    objectName: "request " + request.title
                    Layout.fillWidth: true
                    text: request.title
                    elide: Text.ElideLeft
                    checkable: false
                    isOn: request.isOn
                    Accessible.description: request.note + ". " + request.body
                    onClicked: page.inbox.toggleSelected(request.key)
                }
                Plain {
                    Layout.maximumWidth: request.width / 2
                    text: request.note
                    tone: request.tone
                    elide: Text.ElideMiddle
                    font.pixelSize: 12
                }
                Code {
                    objectName: "requestLines"
                    Layout.columnSpan: 2
                    leftPadding: 24
                    text: request.body
                }
            }
        }
    }
    Section {
        title: "Grants"
        hint: page.inbox.grants.count > 0 ? "Temporary answers that are still in force." : "No temporary answer is in force. Permanent ones are rules on the Policy page."
    }
    Repeater {
        model: page.inbox.grants

        RowLayout {
            id: grant

            required property string key
            required property string title
            required property string body
            required property string note
            required property string tone

            spacing: 10

            Dot {
                tone: grant.tone
            }
            Plain {
                Layout.fillWidth: true
                text: grant.title
                elide: Text.ElideLeft
            }
            Plain {
                objectName: "grant " + grant.title
                Layout.maximumWidth: 340
                text: grant.body + " in " + grant.note
                tone: "muted"
            }
            AppButton {
                objectName: "revoke " + grant.title
                text: "Revoke"
                Accessible.name: "Revoke " + grant.title
                onClicked: page.inbox.revoke(grant.key)
            }
        }
    }
}
