<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-lists" id-base="lab-lists.">
  <about safe-scripts="1">
    <name>List columns and filters</name>
    <description>More columns for the lists, and a filter that looks inside annotations.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="spots" extends="net.sf.basedb.clients.web.listcolumn.rawbioassay">
    <about><name>Spots column</name></about>
    <action-factory>
      <factory-class>PropertyPathActionFactory</factory-class>
      <parameters>
        <title>Spots</title>
        <property>metadata.Spots</property>
      </parameters>
    </action-factory>
  </extension>

  <extension id="annotations">
    <about><name>Annotations column</name></about>
    <extends>
      <ref>net.sf.basedb.clients.web.listcolumn.sample</ref>
      <ref>net.sf.basedb.clients.web.listcolumn.rawbioassay</ref>
    </extends>
    <action-factory>
      <factory-class>./annotations.ts#AnnotationsColumn</factory-class>
    </action-factory>
  </extension>

  <extension id="filter" extends="net.sf.basedb.core.query.filter">
    <about><name>Annotations filter</name></about>
    <action-factory>
      <factory-class>./annotations.ts#AnnotationsFilter</factory-class>
    </action-factory>
  </extension>
</extensions>
