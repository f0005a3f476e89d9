<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>plot</servlet-name>
    <servlet-class>./plots.ts#Plot</servlet-class>
  </servlet>
</servlets>
