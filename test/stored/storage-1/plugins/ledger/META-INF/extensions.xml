<extensions id="ledger">
  <migrations>./migrations.js</migrations>
</extensions>
