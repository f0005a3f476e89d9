<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-services" id-base="lab-services.">
  <about safe-scripts="1">
    <name>JSON services</name>
    <description>The services at /api, with their OpenAPI description and a typed client.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="menu" extends="net.sf.basedb.clients.web.menu.extensions">
    <about><name>Link to the description</name></about>
    <index>3</index>
    <action-factory>
      <factory-class>FixedMenuItemFactory</factory-class>
      <parameters>
        <title>JSON services</title>
        <url>/api/openapi.json</url>
      </parameters>
    </action-factory>
  </extension>
</extensions>
