<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="org.example.all" id-base="org.example.">
  <about safe-scripts="1" safe-resources="0" disabled="false">
    <name>Everything</name>
    <description>Uses every element
      once or more: smörgås.</description>
    <version>1.1-beta2</version>
    <copyright>Nobody</copyright>
    <contact>The maintainers</contact>
    <email>all@example.org</email>
    <url>https://example.org/</url>
    <min-base-version>3.2</min-base-version>
    <max-base-version>4</max-base-version>
  </about>
  <requires>
    <host version="^2"/>
    <bundle id="org.example.core" version="^1.4" optional="yes"/>
  </requires>
  <permissions>
    <import>shop/api</import>
    <network>api.example.org</network>
    <storage/>
    <browser/>
  </permissions>
  <main>./lib/api.js</main>
  <migrations>./migrations.js</migrations>
  <extension-point id="greetings" fail-closed="true">
    <action-schema>schemas/greeting.json</action-schema>
    <name>Greetings</name>
    <description>Says hello.</description>
    <renderer-factory override="true">
      <factory-class>./lib/render.js</factory-class>
      <parameters><tag>li</tag></parameters>
    </renderer-factory>
    <error-handler-factory>
      <factory-class>RethrowErrorHandlerFactory</factory-class>
    </error-handler-factory>
  </extension-point>
  <extension-point id="tools">
    <action-class>org.example.Tool</action-class>
    <about disabled="1"/>
  </extension-point>
  <extension id="one" extends="app.menu">
    <index>1.5</index>
    <before>org.example.two</before>
    <after>app.first</after>
    <about disabled="1"><name>One</name></about>
    <action-factory>
      <factory-class>FixedActionFactory</factory-class>
      <parameters><title>One</title></parameters>
    </action-factory>
    <renderer-factory>
      <factory-class>./lib/render.js#Bold</factory-class>
    </renderer-factory>
  </extension>
  <extension id="two">
    <extends>
      <ref index="2">app.menu</ref>
      <ref>app.toolbar</ref>
    </extends>
    <index>7</index>
    <action-factory>
      <factory-class>org.example.Two</factory-class>
    </action-factory>
  </extension>
  <plugin-definition id="Count">
    <about><name>Count</name></about>
    <plugin-class>./count.js</plugin-class>
    <settings>
      <property name="everyone-use">1</property>
    </settings>
  </plugin-definition>
</extensions>
