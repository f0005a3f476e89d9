<extensions id="off">
  <about><version>1.0</version></about>
  <extension id="off.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>off 1.0</title></parameters></action-factory></extension>
</extensions>
