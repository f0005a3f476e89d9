<extensions id="shop.discounts">
  <about>
    <name>Discounts</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.discounts.bulk" extends="shop.price" action="./discounts.ts#bulk">
    <index>1</index>
  </extension>
  <extension id="shop.discounts.coupon" extends="shop.price" action="./discounts.ts#coupon">
    <index>2</index>
  </extension>
</extensions>
