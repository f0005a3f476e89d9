<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="base-formats">
  <about>
    <name>BASE formats</name>
    <description>Reads and writes spot data as BASEfile, BFS and plain tables.</description>
    <version>1.0.0</version>
  </about>

  <plugin-definition id="ConvertSpotData">
    <about>
      <name>Convert spot data</name>
      <description>Reads a BASEfile, a BFS or a table, whichever it is given, and writes it in another format.</description>
    </about>
    <plugin-class>./convert-spot-data.ts</plugin-class>
    <settings>
      <property name="everyone-use">1</property>
    </settings>
  </plugin-definition>
</extensions>
