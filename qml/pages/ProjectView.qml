// One project: its header, the page that is shown, and the status line.
pragma ComponentBehavior: Bound

import QtQuick

Item {
    id: view

    required property Project project
    required property Preferences preferences
    // How much of the page's bottom is hidden by bars.
    required property int cover
    required property int footerHeight
    readonly property bool isUp: project.phase === Project.Running || project.phase === Project.Stopping && project.hasTabs
    // The tabs of the last run stay, above the page.
    readonly property bool showsOutput: project.hasTabs && project.page === Project.Terminal && (project.phase === Project.Stopped || project.phase === Project.Failed)
    readonly property bool showsTerminal: showsOutput || isUp && project.page === Project.Terminal
    readonly property rect terminalArea: Qt.rect(0, body.y, body.width - (preferences.showsPanel && !showsOutput ? panel.width + 1 : 0), showsOutput ? page.y - 1 : body.height)
    readonly property int terminalCover: showsOutput ? 0 : cover

    // The user has gone to another page.
    signal navigated

    function takeFocus(): void {
        if (page.item)
            page.forceActiveFocus();
        else
            header.takeFocus();
    }

    function choosePage(): Component {
        if (project.phase === Project.Loading)
            return null;
        if (project.phase === Project.New)
            return setup;
        if (project.page !== Project.Terminal)
            return [changes, network, policy, sandbox][project.page - Project.Changes];
        return isUp ? null : project.phase === Project.Stopped ? stopped : project.phase === Project.Failed ? failed : starting;
    }

    ProjectHeader {
        id: header

        width: view.width
        project: view.project
        preferences: view.preferences
        onNavigated: view.navigated()
    }
    Item {
        id: body

        y: header.height
        width: view.width
        height: view.height - y - view.footerHeight

        Loader {
            id: page

            y: body.height - view.cover - height
            width: body.width
            height: view.showsOutput ? Math.min(implicitHeight, (body.height - view.cover) * 0.6) : body.height - view.cover
            sourceComponent: view.choosePage()
            onLoaded: {
                if (view.enabled)
                    forceActiveFocus();
            }
        }
        Rule {
            anchors.bottom: page.top
            width: parent.width
            visible: view.showsOutput
        }
        Loader {
            id: panel

            anchors.right: parent.right
            width: 200
            height: body.height - view.cover
            active: view.showsTerminal && view.isUp && view.preferences.showsPanel

            sourceComponent: SidePanel {
                project: view.project
            }
        }
        Rule {
            anchors.right: panel.left
            height: parent.height
            visible: panel.active
        }
    }
    Rule {
        anchors.top: body.bottom
        width: view.width
    }
    Plain {
        objectName: "status"
        anchors.top: body.bottom
        x: Theme.margin
        width: view.width - 2 * x
        height: view.footerHeight
        text: view.project.statusLine
        tone: "muted"
        font.pixelSize: 12
        verticalAlignment: Text.AlignVCenter
    }
    Component {
        id: setup

        SetupView {
            setup: view.project.setup
            launch: view.project.launch
        }
    }
    Component {
        id: starting

        StartingView {
            project: view.project
        }
    }
    Component {
        id: stopped

        StoppedView {
            project: view.project
            isCompact: view.showsOutput
        }
    }
    Component {
        id: failed

        FailureView {
            failure: view.project.failure
        }
    }
    Component {
        id: changes

        ChangesView {
            changes: view.project.changes
        }
    }
    Component {
        id: network

        NetworkView {
            project: view.project
        }
    }
    Component {
        id: policy

        PolicyView {
            project: view.project
        }
    }
    Component {
        id: sandbox

        SandboxView {
            project: view.project
        }
    }
}
