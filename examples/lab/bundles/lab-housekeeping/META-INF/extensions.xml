<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-housekeeping" id-base="lab-housekeeping.">
  <about safe-scripts="1">
    <name>Housekeeping</name>
    <description>A service that removes expired sessions.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="sweeper" extends="net.sf.basedb.clients.web.services">
    <about><name>Session sweeper</name></about>
    <action-factory>
      <factory-class>./sweeper.ts#Sweeper</factory-class>
      <parameters>
        <minutes>10</minutes>
      </parameters>
    </action-factory>
  </extension>

  <extension id="report" extends="net.sf.basedb.clients.web.services.actions">
    <about><name>Sweep report</name></about>
    <action-factory>
      <factory-class>./sweeper.ts#ReportButton</factory-class>
    </action-factory>
  </extension>
</extensions>
