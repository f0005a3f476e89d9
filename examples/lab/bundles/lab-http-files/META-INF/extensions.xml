<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-http-files" id-base="lab-http-files.">
  <about safe-scripts="1">
    <name>Files over HTTP</name>
    <description>Reads files by URL, from the hosts that an administrator lists in its parameters.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="http" extends="net.sf.basedb.core.uri.connection-manager">
    <about><name>HTTP and HTTPS</name></about>
    <action-factory>
      <factory-class>./http.ts</factory-class>
    </action-factory>
  </extension>
</extensions>
