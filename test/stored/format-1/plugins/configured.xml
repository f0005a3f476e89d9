<extensions id="configured">
  <about><version>1.0</version></about>
  <extension id="configured.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>configured 1.0</title></parameters></action-factory></extension>
</extensions>
