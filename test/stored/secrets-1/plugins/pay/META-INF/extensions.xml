<extensions id="pay">
  <extension id="pay.item" extends="app.menu">
    <action-factory><factory-class>./index.js#Factory</factory-class></action-factory>
  </extension>
  <plugin-definition id="pay.settle"><plugin-class>./index.js#Settle</plugin-class></plugin-definition>
</extensions>
