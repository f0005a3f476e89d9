<extensions id="shop.tax">
  <about>
    <name>Tax</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.tax.vat" extends="shop.price">
    <index>10</index>
    <action-factory>
      <factory-class>./tax.ts</factory-class>
      <parameters><percent>25</percent></parameters>
    </action-factory>
  </extension>
</extensions>
