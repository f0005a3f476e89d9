<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="hello-world" id-base="hello-world.">
  <about safe-scripts="1">
    <name>Hello world</name>
    <description>Two menu items: one written in XML alone, and one made by a factory.</description>
    <version>1.0.0</version>
  </about>

  <extension id="fixed" extends="app.menu">
    <index>1</index>
    <action-factory>
      <factory-class>FixedActionFactory</factory-class>
      <parameters>
        <title>Hello, world!</title>
      </parameters>
    </action-factory>
  </extension>

  <extension id="greeting" extends="app.menu">
    <index>2</index>
    <action-factory>
      <factory-class>./greeting.js</factory-class>
      <parameters>
        <greeting>Welcome back</greeting>
      </parameters>
    </action-factory>
  </extension>
</extensions>
