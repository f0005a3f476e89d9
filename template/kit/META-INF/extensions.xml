<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="__ID__"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://base.thep.lu.se/extensions.xsd ../node_modules/mortise/schema/extensions.xsd">
  <about>
    <name>__ID__</name>
    <version>0.1.0</version>
  </about>

  <extension id="__ID__.action" extends="__POINT__" action="./src/action.ts"/>
</extensions>
