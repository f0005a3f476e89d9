<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="lab-validators" id-base="lab-validators.">
  <about safe-scripts="1">
    <name>Validators</name>
    <description>Checks the files of array designs and raw bioassays, and the items in an overview.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <host version="^1"/>
    <bundle id="base-formats" version="^1"/>
  </requires>

  <extension id="reporter-map" extends="net.sf.basedb.core.filehandler.validator">
    <about><name>Reporter maps</name></about>
    <action-factory>
      <factory-class>./files.ts#ReporterMapValidator</factory-class>
    </action-factory>
  </extension>

  <extension id="channels" extends="net.sf.basedb.core.filehandler.validator">
    <about><name>Channel files</name></about>
    <action-factory>
      <factory-class>./files.ts#ChannelsValidator</factory-class>
    </action-factory>
  </extension>

  <extension id="owner" extends="net.sf.basedb.util.overview.loader">
    <about><name>Owners in the overview</name></about>
    <action-factory>
      <factory-class>./overview.ts#OwnerLoader</factory-class>
    </action-factory>
  </extension>

  <extension id="checks" extends="net.sf.basedb.util.overview.validator">
    <about><name>Overview checks</name></about>
    <action-factory>
      <factory-class>./overview.ts#Checks</factory-class>
    </action-factory>
  </extension>

  <extension id="invalid-url" extends="net.sf.basedb.util.overview.validationrule">
    <about><name>Rule: invalid URL</name></about>
    <action-factory>
      <factory-class>ReflectValidationRuleActionFactory</factory-class>
      <parameters>
        <field>./overview.ts#Checks.INVALID_URL</field>
      </parameters>
    </action-factory>
  </extension>

  <extension id="missing-item" extends="net.sf.basedb.util.overview.validationrule">
    <about><name>Rule: missing item</name></about>
    <action-factory>
      <factory-class>ReflectValidationRuleActionFactory</factory-class>
      <parameters>
        <field>./overview.ts#Checks.MISSING_ITEM</field>
      </parameters>
    </action-factory>
  </extension>

  <extension id="spot-count" extends="net.sf.basedb.util.overview.validationrule">
    <about><name>Rule: spot count</name></about>
    <action-factory>
      <factory-class>ReflectValidationRuleActionFactory</factory-class>
      <parameters>
        <field>./overview.ts#Checks.SPOT_COUNT</field>
      </parameters>
    </action-factory>
  </extension>
</extensions>
