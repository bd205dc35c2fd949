import QtQuick
import QtQuick.Layouts

Scroller {
    id: page

    required property PolicyPage policy
    required property string fault
    required property bool isRunning

    Paragraph {
        visible: page.fault !== ""
        text: "The config does not load, so this is the policy as it last did. " + page.fault
        tone: "bad"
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
        hint: page.isRunning ? "By the files. Edits made elsewhere wait until you apply them" : ""

        AppButton {
            objectName: "apply"
            visible: page.isRunning
            text: "Apply"
            Accessible.name: "Apply the files to the running sandbox"
            onClicked: page.policy.apply()
        }
    }
    AppTextField {
        objectName: "check"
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
        title: "Presets"
        hint: "Ready-made rules for agents and package registries"
    }
    Chips {
        rows: page.policy.presets
        onChosen: key => page.policy.togglePreset(key)
    }
    Entries {
        policy: page.policy
        rows: page.policy.rules
        table: "rules"
        title: "Rules"
        hint: "Hosts to allow or to deny"
    }
    Entries {
        policy: page.policy
        rows: page.policy.secrets
        table: "secrets"
        title: "Secrets"
        hint: "Added on the way out; the sandbox never sees them"
    }
    Entries {
        policy: page.policy
        rows: page.policy.middleware
        table: "middleware"
        title: "Middleware"
        hint: "Lua that inspects or changes requests"
    }
    Entries {
        policy: page.policy
        rows: page.policy.ports
        table: "ports"
        title: "Ports"
        hint: "Between this machine and the sandbox"
    }
}
