<extensions id="shop.loyalty">
  <about>
    <name>Loyalty points</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.loyalty.award" extends="shop.order-placed" action="./loyalty.ts#award"/>
</extensions>
