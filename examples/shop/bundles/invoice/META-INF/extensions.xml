<extensions id="shop.invoice">
  <about>
    <name>Invoices</name>
    <version>1.0.0</version>
  </about>
  <extension id="shop.invoice.provider" extends="shop.payment" action="./invoice.ts#invoice"/>
  <extension id="shop.invoice.reminder" extends="shop.order-placed" action="./invoice.ts#remind"/>
</extensions>
