<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-look" id-base="lab-look.">
  <about safe-scripts="1">
    <name>Look and feel</name>
    <description>A skin, a start page and shortcuts, all in XML.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="skin" extends="net.sf.basedb.clients.web.global-skin">
    <about><name>Teal skin</name></about>
    <action-factory>
      <factory-class>FixedSkinActionFactory</factory-class>
      <parameters>
        <stylesheet>~/teal.css</stylesheet>
        <data-skin>teal</data-skin>
      </parameters>
    </action-factory>
  </extension>

  <extension id="jobs" extends="net.sf.basedb.clients.web.start-page">
    <about><name>Jobs as the start page</name></about>
    <action-factory>
      <factory-class>FixedStartPageFactory</factory-class>
      <parameters>
        <title>My jobs</title>
        <url>/jobs</url>
      </parameters>
    </action-factory>
  </extension>

  <extension id="newest" extends="net.sf.basedb.clients.web.menu.extensions">
    <about><name>Newest results</name></about>
    <index>1</index>
    <action-factory>
      <factory-class>FixedMenuItemFactory</factory-class>
      <parameters>
        <title>Newest results</title>
        <url>/list/bioassayset?descending=1</url>
      </parameters>
    </action-factory>
  </extension>

  <extension id="import" extends="net.sf.basedb.clients.web.toolbar.list.experiment">
    <about><name>Import button</name></about>
    <action-factory>
      <factory-class>PermissionButtonFactory</factory-class>
      <parameters>
        <title>Import data</title>
        <url>/import</url>
        <itemType>file</itemType>
        <visiblePermission>CREATE</visiblePermission>
      </parameters>
    </action-factory>
  </extension>
</extensions>
