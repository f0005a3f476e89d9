<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-notes" id-base="lab-notes.">
  <about safe-scripts="1">
    <name>Bench notes</name>
    <description>A tab for notes on a sample, saved with it.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="tab" extends="net.sf.basedb.clients.web.tabcontrol.edit.sample">
    <about><name>Notes tab</name></about>
    <action-factory>
      <factory-class>IncludeContentTabFactory</factory-class>
      <parameters>
        <title>Notes</title>
        <resource>./notes.ts#tab</resource>
      </parameters>
    </action-factory>
  </extension>

  <extension id="save" extends="net.sf.basedb.clients.web.onsave.sample">
    <about><name>Saving the notes</name></about>
    <action-factory>
      <factory-class>./notes.ts#SaveNotes</factory-class>
    </action-factory>
  </extension>

  <extension id="section" extends="net.sf.basedb.clients.web.overview.info-details">
    <about><name>Notes in the overview</name></about>
    <action-factory>
      <factory-class>IncludeContentSectionFactory</factory-class>
      <parameters>
        <title>Bench notes</title>
        <resource>./notes.ts#section</resource>
      </parameters>
    </action-factory>
  </extension>
</extensions>
