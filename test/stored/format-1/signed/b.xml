<extensions id="b">
  <about><version>1.0</version></about>
  <extension id="b.item" extends="app.menu"><action-factory><factory-class>FixedActionFactory</factory-class><parameters><title>b 1.0</title></parameters></action-factory></extension>
</extensions>

<!-- mortise-signature 1 ed25519 UNRmE3dZAnSDu3nQGmBy8MOMXFXPa-7VvRnavCkjunc 52NFsCu07QetJPJVhGGBO18HazTUQv_T8Y-UWTbP_l3H8aacW6ewFbxmSLOsTsurQtAnK30HL5CuKTlUW-2cCA -->
