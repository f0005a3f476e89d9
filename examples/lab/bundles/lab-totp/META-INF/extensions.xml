<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-totp" id-base="lab-totp.">
  <about safe-scripts="1">
    <name>One-time codes</name>
    <description>A second factor from an authenticator app, for the users who set it up.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="manager" extends="net.sf.basedb.core.authentication-manager">
    <about><name>Asking for the code</name></about>
    <action-factory>
      <factory-class>./manager.ts</factory-class>
    </action-factory>
  </extension>

  <extension id="form" extends="net.sf.basedb.clients.web.login-form">
    <about><name>Login form with a code</name></about>
    <action-factory>
      <factory-class>FixedLoginFormFactory</factory-class>
      <parameters>
        <extraPrompt>One-time code</extraPrompt>
        <extraPlaceholder>Only if you have set it up</extraPlaceholder>
        <script>~/login.js</script>
      </parameters>
    </action-factory>
  </extension>

  <extension id="menu" extends="net.sf.basedb.clients.web.menu.extensions">
    <about><name>Set-up page</name></about>
    <index>2</index>
    <action-factory>
      <factory-class>FixedMenuItemFactory</factory-class>
      <parameters>
        <title>One-time codes</title>
        <url>$SERVLET_HOME$/set-up</url>
      </parameters>
    </action-factory>
  </extension>
</extensions>
