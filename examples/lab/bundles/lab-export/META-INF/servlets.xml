<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>download</servlet-name>
    <servlet-class>./export.ts#Download</servlet-class>
  </servlet>
</servlets>
