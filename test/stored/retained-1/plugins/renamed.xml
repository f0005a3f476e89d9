<extensions id="renamed">
<about ><version>2.0</version></about><requires></requires>
<extension id="renamed.entry" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>renamed 2.0</title></parameters></action-factory></extension>
</extensions>
