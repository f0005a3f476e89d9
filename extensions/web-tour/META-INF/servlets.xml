<?xml version="1.0" encoding="UTF-8"?>
<servlets xmlns="http://base.thep.lu.se/servlets.xsd">
  <servlet>
    <servlet-name>Clock</servlet-name>
    <servlet-class>./tour.js#Clock</servlet-class>
    <init-param>
      <param-name>unit</param-name>
      <param-value>ticks</param-value>
    </init-param>
  </servlet>
</servlets>
