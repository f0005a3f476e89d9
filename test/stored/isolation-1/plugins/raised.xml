<extensions id="raised">
  <about><version>1.0</version></about>
  <permissions></permissions>
  <extension id="raised.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>raised 1.0</title></parameters></action-factory></extension>
</extensions>
