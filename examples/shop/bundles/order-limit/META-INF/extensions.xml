<extensions id="shop.order-limit">
  <about>
    <name>Order limit</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.order-limit.check" extends="shop.checkout" action="./limit.ts#limit"/>
</extensions>
