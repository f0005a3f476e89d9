<extensions id="pinned">
<about ><version>2.2</version></about><requires><host version="^2"/></requires>
<extension id="pinned.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>pinned 2.2</title></parameters></action-factory></extension>
</extensions>
