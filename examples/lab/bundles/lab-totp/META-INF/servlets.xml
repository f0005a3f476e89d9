<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>set-up</servlet-name>
    <servlet-class>./set-up.ts</servlet-class>
  </servlet>
</servlets>
