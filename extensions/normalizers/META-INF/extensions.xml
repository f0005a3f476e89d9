<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="normalizers">
  <about>
    <name>Normalizers</name>
    <description>Four ways to make assays comparable. With two channels they work on the ratio, and keep the product.</description>
    <version>1.0.0</version>
  </about>
  <requires>
    <bundle id="base-formats" version="^1"/>
  </requires>

  <plugin-definition id="AverageNormalization">
    <about>
      <name>Average normalization</name>
      <description>Multiplies each assay by one factor, so that all assays have the same average.</description>
    </about>
    <plugin-class>net.sf.basedb.plugins.AverageNormalization</plugin-class>
    <settings>
      <property name="everyone-use">1</property>
    </settings>
  </plugin-definition>

  <plugin-definition id="QuantileNormalization">
    <about>
      <name>Quantile normalization</name>
      <description>Gives all assays the same distribution, keeping the order of the values within each. No value may be missing.</description>
    </about>
    <plugin-class>net.sf.basedb.plugins.QuantileNormalization</plugin-class>
    <settings>
      <property name="everyone-use">1</property>
    </settings>
  </plugin-definition>

  <plugin-definition id="qQuantileNormalization">
    <about>
      <name>qQuantile normalization</name>
      <description>Bends each assay's distribution onto a target's with a smooth curve. For one channel.</description>
    </about>
    <plugin-class>net.sf.basedb.plugins.qQuantileNormalization</plugin-class>
    <settings>
      <property name="deprecated">1</property>
    </settings>
  </plugin-definition>

  <plugin-definition id="RankInvariantNormalization">
    <about>
      <name>Rank invariant normalization</name>
      <description>Fits a curve through the reporters that rank alike in an assay and a target, so that those which truly differ do not pull on it. For one channel.</description>
    </about>
    <plugin-class>net.sf.basedb.plugins.RankInvariantNormalization</plugin-class>
  </plugin-definition>
</extensions>
