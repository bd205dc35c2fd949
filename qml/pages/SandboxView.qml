pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    readonly property SandboxPage overview: project.overview

    Section {
        title: "Image and resources"

        AppButton {
            objectName: "editMachine"
            text: "Edit"
            focus: true
            Accessible.name: "Edit the image and resources"
            onClicked: page.overview.editMachine()
        }
    }
    FactsCard {
        rows: page.overview.machine
    }
    Entries {
        config: page.project.entries
        table: "mounts"
        title: "Mounts"
        hint: "Other folders and files to share with the sandbox."
    }
    Entries {
        config: page.project.entries
        table: "mask"
        title: "Masks"
        hint: "Files in the project that the sandbox cannot read."
    }
    Entries {
        config: page.project.entries
        table: "cache"
        title: "Caches"
        hint: "Folders that the sandbox keeps on its own disk."
    }
    Entries {
        config: page.project.entries
        table: "env"
        title: "Variables"
        hint: "Environment variables in the sandbox."
    }
    Entries {
        config: page.project.entries
        table: "ports"
        title: "Ports"
        hint: "Ports to forward between this machine and the sandbox."
    }
    Section {
        visible: servers.count > 0
        title: "Servers"
        hint: "Servers listening in the sandbox. Open forwards the port on 127.0.0.1."
    }
    PortList {
        id: servers

        bridge: page.project.bridge
    }
    FactsCard {
        Layout.topMargin: 14
        rows: page.overview.facts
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
            Code {
                text: daemon.body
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
        hint: page.overview.vaultOpen && page.overview.secrets.count === 0 ? "No secret is saved yet." : "Saved secrets that all your projects can use."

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
        visible: activity.count > 0
        title: "Desktop activity"
        hint: "Recent uses of your browser, clipboard, keys, sign-ins and editors."
    }
    ActivityList {
        id: activity

        model: page.project.bridge.activity
    }
    Section {
        title: "Files"
        hint: "Edit the config as text, or read the log."

        AppButton {
            objectName: "editTeamFile"
            text: "Team config"
            onClicked: page.overview.editFile(false)
        }
        AppButton {
            objectName: "editPersonalFile"
            text: "Personal config"
            onClicked: page.overview.editFile(true)
        }
        AppButton {
            objectName: "showLog"
            text: "Log"
            Accessible.name: "Show the sandbox's log"
            onClicked: page.overview.showSandboxLog()
        }
    }
    Section {
        title: "Trust"
        hint: "Revoke the permissions that you granted to this project's config."

        AppButton {
            objectName: "revoke"
            text: "Revoke"
            Accessible.name: "Revoke trust"
            onClicked: page.overview.revokeTrust()
        }
    }
    Section {
        title: "Start afresh"
        hint: remove.enabled ? "Discard the sandbox's disk. Your files stay." : "Stop the sandbox first."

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
