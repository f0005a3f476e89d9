<extensions id="signed">
  <about><version>2.0</version></about>
  <permissions><network>a.example</network><storage/></permissions>
  <extension id="signed.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>signed 2.0</title></parameters></action-factory></extension>
</extensions>

<!-- mortise-signature 1 ed25519 Hq2ZwWbxffzUdpEJglVa__mbnVucRf01usCnBQ3CSVQ SissCW-SCcPCiAxx9Pg81rQccbQ1O9-g-tr_Vkkyi9-_uuZCc1ogrj-9mokDX-pSM_OY59UgtsnYtGagtauVAg -->
