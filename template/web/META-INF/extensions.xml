<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="__ID__"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://base.thep.lu.se/extensions.xsd ../node_modules/mortise/schema/extensions.xsd">
  <about safe-scripts="1">
    <name>__ID__</name>
    <description>Adds a greeting to the menu.</description>
    <version>0.1.0</version>
  </about>

  <!-- In a sandbox, the script below needs this. -->
  <permissions><browser/></permissions>

  <extension id="__ID__.greeting" extends="net.sf.basedb.clients.web.menu.extensions">
    <index>1</index>
    <action-factory>
      <factory-class>./src/greeting.ts</factory-class>
      <parameters>
        <greeting>Hello</greeting>
        <script>~/greeting.js</script>
      </parameters>
    </action-factory>
  </extension>
</extensions>
