<extensions id="shop.card">
  <about>
    <name>Card payments</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.card.provider" extends="shop.payment" action="./card.ts#card"/>
</extensions>
