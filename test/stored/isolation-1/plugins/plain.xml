<extensions id="plain">
  <about><version>1.0</version></about>
  <permissions></permissions>
  <extension id="plain.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>plain 1.0</title></parameters></action-factory></extension>
</extensions>
