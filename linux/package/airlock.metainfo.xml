<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>dev.airlock.airlock</id>
  <name>airlock</name>
  <summary>Run AI coding agents in a VM, under your network rules</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT AND GPL-2.0-or-later</project_license>
  <developer id="dev.airlock">
    <name>The airlock contributors</name>
  </developer>
  <description>
    <p>
      airlock runs a project in a small VM that has no network card. A proxy on the host decides every
      connection, and adds credentials that the VM never sees. Work in its terminal, watch its traffic,
      approve blocked requests and edit the policy.
    </p>
  </description>
  <launchable type="desktop-id">airlock.desktop</launchable>
  <provides>
    <binary>airlock</binary>
    <binary>airlock-gui</binary>
  </provides>
  <content_rating type="oars-1.1"/>
</component>
