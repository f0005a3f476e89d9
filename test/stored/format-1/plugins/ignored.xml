<extensions id="ignored">
  <about><version>1.0</version></about>
  <extension id="ignored.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>ignored 1.0</title></parameters></action-factory></extension>
</extensions>
