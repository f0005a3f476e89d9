<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-history" id-base="lab-history.">
  <about safe-scripts="1">
    <name>Change history</name>
    <description>Records who changed what, in the same transaction, and shows it.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="log" extends="net.sf.basedb.core.log-manager">
    <about><name>Recording changes</name></about>
    <action-factory>
      <factory-class>./history.ts#HistoryLog</factory-class>
    </action-factory>
  </extension>

  <extension id="button">
    <about><name>History button</name></about>
    <extends>
      <ref>net.sf.basedb.clients.web.toolbar.item.sample</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.rawbioassay</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.arraydesign</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.experiment</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.experimentalgroup</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.bioassayset</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.file</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.project</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.user</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.group</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.role</ref>
    </extends>
    <index>9</index>
    <action-factory>
      <factory-class>./history.ts#HistoryButton</factory-class>
    </action-factory>
  </extension>
</extensions>
