pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    readonly property SandboxPage overview: project.overview

    Card {
        Layout.fillWidth: true
        implicitHeight: facts.implicitHeight + 32
        visible: page.overview.facts.count > 0

        Facts {
            id: facts

            x: 16
            y: 16
            width: parent.width - 32
            rows: page.overview.facts
            labelWidth: 150
        }
    }
    Section {
        visible: page.overview.daemons.count > 0
        title: "Daemons"
    }
    Repeater {
        model: page.overview.daemons

        RowLayout {
            id: daemon

            required property string key
            required property string title
            required property string body
            required property string note
            required property string tone
            required property bool isOn

            spacing: 10

            Dot {
                tone: daemon.tone
            }
            Plain {
                Layout.preferredWidth: 130
                text: daemon.title
            }
            Plain {
                Layout.fillWidth: true
                text: daemon.body
                tone: "muted"
                font.family: Theme.mono
                font.pixelSize: 12
            }
            Plain {
                objectName: "state of " + daemon.key
                text: daemon.note
                tone: daemon.tone
            }
            AppButton {
                objectName: "log of " + daemon.key
                text: "Log"
                enabled: daemon.isOn
                Accessible.name: "Log of " + daemon.title
                onClicked: page.overview.showLog(daemon.key)
            }
        }
    }
    AppTextArea {
        objectName: "daemonLog"
        Layout.fillWidth: true
        Layout.maximumHeight: 200
        visible: text !== ""
        label: "The daemon's log"
        text: page.overview.daemonLog
        readOnly: true
    }
    Section {
        title: "Vault"
        hint: page.overview.vaultOpen && page.overview.secrets.count === 0 ? "No secret is saved yet" : "Secrets for all your projects"

        AppButton {
            objectName: "openVault"
            visible: !page.overview.vaultOpen
            text: "Show"
            Accessible.name: "Show the vault"
            onClicked: page.overview.openVault()
        }
        AppButton {
            objectName: "addSecret"
            text: "Add"
            Accessible.name: "Add a secret to the vault"
            onClicked: page.overview.addSecret()
        }
    }
    Repeater {
        model: page.overview.secrets

        RowLayout {
            id: secret

            required property string key
            required property string title
            required property string body
            required property string note

            spacing: 14

            Plain {
                Layout.fillWidth: true
                text: secret.title
                font.family: Theme.mono
            }
            Plain {
                text: secret.body + "    " + secret.note
                tone: "muted"
            }
            AppButton {
                objectName: "remove " + secret.key
                text: "Remove"
                quiet: true
                Accessible.name: "Remove " + secret.title
                onClicked: page.overview.removeSecret(secret.key)
            }
        }
    }
    Section {
        title: "Trust"
        hint: "What this project may take from this machine"

        AppButton {
            objectName: "revoke"
            text: "Revoke"
            Accessible.name: "Revoke trust"
            onClicked: page.overview.revokeTrust()
        }
    }
    Section {
        title: "Start afresh"
        hint: remove.enabled ? "Discards the sandbox's disk, and keeps your files" : "Stop the sandbox first"

        AppButton {
            id: remove

            objectName: "removeSandbox"
            text: "Remove the sandbox"
            dangerous: true
            enabled: page.project.phase === Project.Stopped || page.project.phase === Project.Failed
            onClicked: page.overview.removeSandbox()
        }
    }
}
