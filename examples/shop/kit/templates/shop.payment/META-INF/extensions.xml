<extensions id="__ID__">
  <about>
    <name>__ID__</name>
    <version>0.1.0</version>
  </about>
  <permissions>
    <import>shop-kit/api</import>
    <storage/>
  </permissions>
  <extension id="__ID__.action" extends="shop.payment" action="./src/action.ts"/>
</extensions>
