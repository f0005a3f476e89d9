<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-plots" id-base="lab-plots.">
  <about safe-scripts="1">
    <name>Overview plots</name>
    <description>MA, correction factor and distribution plots of a bioassay set.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
  </requires>

  <extension id="plots" extends="net.sf.basedb.clients.web.bioassayset.overviewplots">
    <about><name>Plots</name></about>
    <action-factory>
      <factory-class>./plots.ts#PlotTabs</factory-class>
    </action-factory>
  </extension>
</extensions>
