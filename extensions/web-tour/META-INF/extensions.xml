<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="web-tour" id-base="web-tour.">
  <about safe-scripts="1">
    <name>Web tour</name>
    <description>Extends each of the standard web points once. Try it with mortise serve.</description>
    <version>1.0.0</version>
  </about>

  <permissions><browser/></permissions>

  <extension id="submenu" extends="net.sf.basedb.clients.web.menu.extensions">
    <index>10</index>
    <action-factory>
      <factory-class>FixedMenuItemFactory</factory-class>
      <parameters>
        <id>tour</id>
        <type>submenu</type>
        <title>Tour</title>
        <icon>~/compass.svg</icon>
      </parameters>
    </action-factory>
  </extension>

  <extension id="clock" extends="net.sf.basedb.clients.web.menu.extensions">
    <index>11</index>
    <action-factory>
      <factory-class>FixedMenuItemFactory</factory-class>
      <parameters>
        <parent>tour</parent>
        <title>Ask the clock</title>
        <data-url>$HOME$/Clock.servlet</data-url>
        <data-popup>Clock, 400, 200</data-popup>
      </parameters>
    </action-factory>
  </extension>

  <extension id="label">
    <extends>
      <ref>net.sf.basedb.clients.web.toolbar.list.sample</ref>
      <ref>net.sf.basedb.clients.web.toolbar.item.sample</ref>
    </extends>
    <action-factory>
      <factory-class>PermissionButtonFactory</factory-class>
      <parameters>
        <title>Print label</title>
        <item-type>sample</item-type>
        <enabled-permission>read</enabled-permission>
        <data-tour-says>Nothing was printed: this is only a tour.</data-tour-says>
        <script>~/tour.js</script>
      </parameters>
    </action-factory>
  </extension>

  <extension id="owner" extends="net.sf.basedb.clients.web.listcolumn.sample">
    <action-factory>
      <factory-class>PropertyPathActionFactory</factory-class>
      <parameters>
        <title>Owner</title>
        <property>owner.name</property>
      </parameters>
    </action-factory>
  </extension>

  <extension id="notes" extends="net.sf.basedb.clients.web.tabcontrol.edit.sample">
    <action-factory>
      <factory-class>IncludeContentTabFactory</factory-class>
      <parameters>
        <title>Notes</title>
        <resource>./tour.js#notes</resource>
      </parameters>
    </action-factory>
  </extension>

  <extension id="about" extends="net.sf.basedb.clients.web.overview.info-details">
    <action-factory>
      <factory-class>IncludeContentSectionFactory</factory-class>
      <parameters>
        <title>About the tour</title>
        <resource>~/about.html</resource>
      </parameters>
    </action-factory>
  </extension>

  <extension id="login" extends="net.sf.basedb.clients.web.login-form">
    <action-factory>
      <factory-class>FixedLoginFormFactory</factory-class>
      <parameters>
        <title>With a one-time code</title>
        <login-prompt>Email</login-prompt>
        <extra-prompt>Code</extra-prompt>
      </parameters>
    </action-factory>
  </extension>

  <extension id="skin" extends="net.sf.basedb.clients.web.global-skin">
    <action-factory>
      <factory-class>FixedSkinActionFactory</factory-class>
      <parameters>
        <favicon>~/compass.svg</favicon>
      </parameters>
    </action-factory>
  </extension>

  <extension id="start" extends="net.sf.basedb.clients.web.start-page">
    <action-factory>
      <factory-class>FixedStartPageFactory</factory-class>
      <parameters>
        <title>The clock</title>
        <description>shows how long its service has run.</description>
        <url>$SERVLET_HOME$/Clock</url>
      </parameters>
    </action-factory>
  </extension>

  <extension id="ticker" extends="net.sf.basedb.clients.web.services">
    <about><name>Ticker</name></about>
    <action-factory>
      <factory-class>./tour.js#Ticker</factory-class>
      <parameters>
        <seconds>1</seconds>
      </parameters>
    </action-factory>
  </extension>

  <extension id="ticker-button" extends="net.sf.basedb.clients.web.services.actions">
    <action-factory>
      <factory-class>./tour.js#TickerButton</factory-class>
    </action-factory>
  </extension>
</extensions>
