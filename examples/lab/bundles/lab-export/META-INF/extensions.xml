<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-export" id-base="lab-export.">
  <about safe-scripts="1">
    <name>Downloads</name>
    <description>Downloads a bioassay set as a table or a BASEfile.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
    <bundle id="base-formats" version="^1"/>
  </requires>

  <extension id="buttons" extends="net.sf.basedb.clients.web.toolbar.item.bioassayset">
    <about><name>Download buttons</name></about>
    <action-factory>
      <factory-class>./export.ts#DownloadButtons</factory-class>
      <parameters>
        <format>tsv</format>
        <format>basefile-matrix</format>
      </parameters>
    </action-factory>
  </extension>

  <extension id="tool" extends="net.sf.basedb.clients.web.bioassayset.list.tools">
    <about><name>Download tool</name></about>
    <action-factory>
      <factory-class>./export.ts#DownloadButtons</factory-class>
      <parameters>
        <format>tsv</format>
      </parameters>
    </action-factory>
  </extension>
</extensions>
