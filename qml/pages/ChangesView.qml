// The checkpoints, the files that have changed since one of them, and the diff of one file.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

ColumnLayout {
    id: page

    required property ChangesPage changes

    spacing: 0
    onVisibleChanged: changes.shown = visible
    Component.onCompleted: changes.shown = visible
    Component.onDestruction: {
        if (changes)
            changes.shown = false;
    }

    RowLayout {
        Layout.margins: 12
        Layout.leftMargin: Theme.margin
        Layout.rightMargin: Theme.margin
        spacing: 6

        Plain {
            objectName: "changeSummary"
            Layout.fillWidth: true
            text: page.changes.summary
            wrapMode: Text.Wrap
            weight: Font.Medium
        }
        AppButton {
            objectName: "takeCheckpoint"
            text: "Take a checkpoint"
            quiet: true
            onClicked: page.changes.takeCheckpoint()
        }
        AppButton {
            objectName: "redo"
            visible: page.changes.mayRedo
            text: "Take back the revert"
            onClicked: page.changes.redo()
        }
        AppButton {
            objectName: "revertAll"
            enabled: page.changes.mayRevert
            text: "Revert all"
            dangerous: true
            onClicked: page.changes.revertAll()
        }
    }
    Rule {
        Layout.fillWidth: true
    }
    RowLayout {
        spacing: 0

        ColumnLayout {
            Layout.fillWidth: false
            Layout.preferredWidth: Math.min(page.width * 0.38, 340)
            spacing: 0

            SelectionList {
                objectName: "changedFiles"
                focus: true
                Layout.fillWidth: true
                Layout.fillHeight: true
                rows: page.changes.files
                selected: page.changes.selected
                Accessible.name: "Changed files"
                onChosen: row => page.changes.select(row)
                Keys.onDeletePressed: {
                    if (page.changes.mayRevert)
                        page.changes.revertSelected();
                }
            }
            Plain {
                objectName: "leftOut"
                Layout.fillWidth: true
                Layout.margins: Theme.gap
                Layout.leftMargin: Theme.margin
                visible: text !== ""
                text: page.changes.leftOut
                tone: "muted"
                font.pixelSize: 11
                wrapMode: Text.Wrap
                maximumLineCount: 6
            }
            Rule {
                Layout.fillWidth: true
            }
            RowLayout {
                Layout.leftMargin: Theme.margin
                Layout.rightMargin: Theme.gap
                Layout.minimumHeight: 36
                Layout.fillHeight: false

                Plain {
                    Layout.fillWidth: true
                    text: page.changes.showsStep ? "Changes up to" : "Changes since"
                    tone: "muted"
                    font.pixelSize: 12
                    weight: Font.Medium
                }
                Chip {
                    objectName: "onlyStep"
                    visible: page.changes.checkpoint !== ""
                    text: "Only that step"
                    isOn: page.changes.showsStep
                    onClicked: page.changes.showsStep = !isOn
                }
            }
            SelectionList {
                objectName: "timeline"
                Layout.fillWidth: true
                Layout.preferredHeight: Math.min(page.height * 0.3, 200)
                rows: page.changes.timeline
                selected: page.changes.checkpointRow
                Accessible.name: "Checkpoints"
                onChosen: row => page.changes.chooseCheckpoint(row)
            }
        }
        Rule {
            Layout.fillHeight: true
        }
        ColumnLayout {
            spacing: 0

            RowLayout {
                Layout.margins: 6
                Layout.leftMargin: 12
                Layout.rightMargin: Theme.margin
                visible: page.changes.selected >= 0

                Code {
                    text: page.changes.selectedName
                    tone: ""
                    elide: Text.ElideLeft
                }
                AppButton {
                    objectName: "revertFile"
                    enabled: page.changes.mayRevert
                    text: "Revert this file"
                    onClicked: page.changes.revertSelected()
                }
            }
            Flickable {
                id: scroller

                readonly property string file: page.changes.selectedName

                Layout.fillWidth: true
                Layout.fillHeight: true
                clip: true
                boundsBehavior: Flickable.StopAtBounds
                onFileChanged: contentY = 0

                ScrollBar.vertical: Bar {}
                TextArea.flickable: TextArea {
                    id: diff

                    objectName: "diff"
                    padding: 12
                    text: page.changes.diff
                    textFormat: TextEdit.PlainText
                    wrapMode: TextEdit.WrapAnywhere
                    readOnly: true
                    selectByKeyboard: true
                    activeFocusOnTab: true
                    color: Theme.text
                    selectionColor: Theme.accent
                    selectedTextColor: Theme.overAccent
                    font.family: Theme.mono
                    font.pixelSize: 12
                    Accessible.name: "Diff"

                    background: Rectangle {
                        color: Theme.surface
                        border.width: diff.activeFocus ? 2 : 0
                        border.color: Theme.accent
                    }
                }
            }
            SyntaxColours {
                textEdit: diff
                language: "Diff"
            }
        }
    }
}
