import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property Project project
    readonly property PolicyPage policy: project.policy
    readonly property bool isRunning: project.phase === Project.Running

    ErrorText {
        text: page.project.configError === "" ? "" : "The config has an error, so this page shows the last policy that loaded. " + page.project.configError
    }
    Section {
        title: "Mode"
        hint: page.policy.modeNote
    }
    Modes {
        rows: page.policy.modes
        onChosen: key => page.policy.chooseMode(key)
    }
    Section {
        title: "Would this be allowed?"
        }
    AppTextField {
        objectName: "check"
        focus: true
        Layout.fillWidth: true
        label: "A host or a URL to check"
        placeholderText: "api.example.com, example.com:22 or a URL"
        onTextEdited: page.policy.check(text)
        Component.onCompleted: page.policy.check("")
    }
    Paragraph {
        objectName: "verdict"
        visible: text !== ""
        text: page.policy.verdict
        tone: page.policy.verdictTone
    }
    Section {
        visible: page.isRunning
        title: "Outside edits"
        hint: "If you edit the config in another program, apply it here."

        AppButton {
            objectName: "apply"
            text: "Apply"
            Accessible.name: "Apply the config files to the running sandbox"
            onClicked: page.policy.apply()
        }
    }
    Section {
        title: "Presets"
        hint: "Ready-made rules for agents and package registries."
    }
    Chips {
        rows: page.policy.presets
        onChosen: key => page.policy.togglePreset(key)
    }
    Entries {
        config: page.project.entries
        table: "rules"
        title: "Rules"
        hint: "Hosts to allow or to deny."
    }
    Entries {
        config: page.project.entries
        table: "secrets"
        title: "Secrets"
        hint: "Keys that airlock adds to requests. The sandbox never sees them."
    }
    Entries {
        config: page.project.entries
        table: "middleware"
        title: "Middleware"
        hint: "Lua scripts that inspect or change requests."
    }
    Entries {
        config: page.project.entries
        table: "ports"
        title: "Ports"
        hint: "Ports to forward between this machine and the sandbox."
    }
}
